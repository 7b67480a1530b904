import type { AuditReport } from '../tools/audit.js'
import type { ExplainedConstraint, Explanation } from '../tools/explain.js'

/** Ids and attributes are data, and must not move the cursor or colour the terminal. */
export const printable = (text: string): string =>
  text.replace(/\p{Cc}/gu, (character) =>
    JSON.stringify(character)
      .slice(1, -1)
      .replace(/\p{Cc}/u, '?'),
  )

/** Columns padded to their widest cell. The last one may be long, and is left to wrap. */
function table(rows: readonly (readonly string[])[]): string[] {
  const cells = rows.map((row) => row.map(printable))
  const widths = cells[0]!.map((_, i) => Math.max(...cells.map((row) => row[i]!.length)))
  return cells.map((row) =>
    row
      .map((cell, i) => cell.padEnd(widths[i]!))
      .join('  ')
      .trimEnd(),
  )
}

const subjectOf = ({ entity, property }: { entity: string; property: string }): string =>
  property ? `${entity}.${property}` : entity
const counted = (count: number, noun: string): string =>
  `${count.toLocaleString('en')} ${noun}${count === 1 ? '' : 's'}`
const shortened = (text: string): string => (text.length > 40 ? `${text.slice(0, 39)}…` : text)

function sqlOf({ notNull, check, database, reason }: ExplainedConstraint): string {
  const sql = [notNull ? 'NOT NULL' : [], check ? `CHECK (${check.expression})` : []].flat().join(', ')
  if (database === 'full') return sql || 'held by the column’s type'
  return database === 'partial' ? `${sql}; in part: ${reason}` : `no SQL: ${reason}`
}

export function formatExplanation({ dialect, constraints }: Explanation): string {
  if (constraints.length === 0) return 'The entities have no constraints.'
  const rows = constraints.map((rule) => [subjectOf(rule), shortened(rule.declaration), rule.enforcedBy, sqlOf(rule)])
  const notes = constraints.flatMap((rule) =>
    rule.warning ? [printable(`Warning: ${subjectOf(rule)}: ${rule.warning}`)] : [],
  )
  if (dialect === null) notes.push('This driver gets validation and NOT NULL only, and no CHECKs.')
  if (dialect === 'mysql') notes.push('CHECKs for MySQL follow its manual, and have not been tested against it.')
  return [
    ...table([['Property', 'Constraint', 'Enforced by', 'SQL'], ...rows]),
    ...(notes.length > 0 ? ['', ...notes] : []),
  ].join('\n')
}

export function formatAudit({ tables, findings }: AuditReport): string {
  const total = (key: 'rows' | 'invalidRows'): number => tables.reduce((sum, scanned) => sum + scanned[key], 0)
  const read = `${counted(total('rows'), 'row')} in ${counted(tables.length, 'table')}`
  if (findings.length === 0) return `Read ${read}. None breaks a rule.`
  const rows = findings.map((finding) => {
    const ids = finding.sampleIds.map((id) => (typeof id === 'object' ? JSON.stringify(id) : String(id)))
    const more = finding.count > ids.length && ids.length > 0 ? ', …' : ''
    return [
      subjectOf(finding),
      shortened(finding.declaration),
      finding.count.toLocaleString('en'),
      ids.join(', ') + more,
    ]
  })
  const verdict = `Read ${read}. Found ${counted(total('invalidRows'), 'row')} breaking a rule.`
  return [...table([['Property', 'Constraint', 'Rows', 'Sample ids'], ...rows]), '', verdict].join('\n')
}
