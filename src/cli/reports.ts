import { groupedBy } from '../support.js'
import type { AuditReport } from '../tools/audit.js'
import type { ExplainedConstraint, Explanation } from '../tools/explanation.js'
import type { MigrationPlan } from '../tools/plan-migration.js'

/** Escapes control characters. Ids and attributes are data, and must not move the cursor or colour the terminal. */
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

function sqlOf({ notNull, check, unique, triggers = [], database, reason }: ExplainedConstraint): string {
  if (unique && database !== 'none') {
    const nulls = unique.nullsDistinct === false ? ' NULLS NOT DISTINCT' : ''
    return `UNIQUE (${(unique.expressions ?? unique.columns).join(', ')})${nulls}${unique.where ? ` WHERE ${unique.where}` : ''}`
  }
  const sql = [
    notNull ? 'NOT NULL' : [],
    check ? `CHECK (${check.expression})` : [],
    triggers.map(({ name }) => `TRIGGER ${name}`),
  ]
    .flat()
    .join(', ')
  if (database === 'full') return sql || 'held by the column’s type'
  if (database === 'none') return `no SQL: ${reason}`
  return sql ? `${sql}; in part: ${reason}` : `in part: ${reason}`
}

/**
 * Prints a summary, the warnings, and then the rules of each entity. A rule that several entities inherit is listed
 * once, under the class that declares it.
 */
export function formatExplanation({ constraints, warning: ofDriver, warnings: ofRules = [] }: Explanation): string {
  const general = [...ofRules, ...(ofDriver ? [ofDriver] : [])].map((warning) => printable(`Warning: ${warning}`))
  if (constraints.length === 0) return paragraphs([['The entities have no constraints.'], general])
  const countOf = (...enforcers: string[]): string =>
    constraints.filter(({ enforcedBy }) => enforcers.includes(enforcedBy)).length.toLocaleString('en')
  const entities = new Set(constraints.map(({ entity }) => entity)).size
  const summary =
    `${counted(constraints.length, 'rule')} on ${entities === 1 ? '1 entity' : `${entities} entities`}. ` +
    `The validator checks ${countOf('both', 'validator')}, and the database holds ${countOf('both', 'database')}.`

  const cellsOf = (rule: ExplainedConstraint): string[] => [
    rule.property || '(class)',
    shortened(rule.declaration),
    rule.enforcedBy,
    sqlOf(rule),
  ]
  const alike = [
    ...groupedBy(constraints, (rule) =>
      JSON.stringify([rule.declaredBy, rule.declaration, ...cellsOf(rule), rule.warning]),
    ).values(),
  ]
  const ownerOf = (rules: readonly ExplainedConstraint[]): string =>
    rules.length > 1 ? rules[0]!.declaredBy : rules[0]!.entity
  const warnings = alike.flatMap((rules) => {
    const { property, warning } = rules[0]!
    return warning ? [printable(`Warning: ${subjectOf({ entity: ownerOf(rules), property })}: ${warning}`)] : []
  })

  const sections = [...groupedBy(alike, ownerOf)].map(([owner, rules]) => {
    const heirs = new Set(rules.flat().map(({ entity }) => entity)).size
    return [
      printable(heirs > 1 ? `${owner}, in ${heirs} entities` : owner),
      ...table(rules.map(([rule]) => cellsOf(rule!))).map((line) => `  ${line}`),
    ]
  })
  return paragraphs([[summary], [...warnings, ...general], ...sections])
}

const paragraphs = (blocks: readonly (readonly string[])[]): string =>
  blocks
    .filter((lines) => lines.length > 0)
    .map((lines) => lines.join('\n'))
    .join('\n\n')

const listed = (heading: string, lines: readonly string[]): string[] =>
  lines.length > 0 ? [heading, ...lines.map((line) => `  ${printable(line)}`)] : []

export function formatPlan(plan: MigrationPlan & { file: string | undefined }, isOnlineWanted: boolean): string {
  const { summary, waiting, drift, online, file } = plan
  const advice = online ? ' It runs outside a transaction: use migration:run -t each.' : ''
  return paragraphs([
    summary.length + waiting.length > 0
      ? summary
      : ['The database has the rules of the entities. No migration is needed.'],
    listed('The database lacks these rules, which wait for migration:generate to make their table or column:', waiting),
    listed('Left alone, and what migration:generate would do about it:', drift),
    isOnlineWanted && !online && summary.length > 0
      ? ['Only PostgreSQL has an online way. Here, writes to a table wait while it is changed.']
      : [],
    file === undefined ? [] : [`Wrote ${printable(file)}.${advice}`],
  ])
}

export function formatAudit(report: AuditReport): string {
  return paragraphs([
    listed('Not judged, since a column is not there yet:', report.waiting ?? []),
    [formatFindings(report)],
  ])
}

function formatFindings({ tables, findings }: AuditReport): string {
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
