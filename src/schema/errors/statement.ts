import type { WriteOperation } from '../../engine/violation.js'
import { isBytes, isList } from '../../support.js'
import { isWord, tokensOf, unquoted } from '../sql-tokens.js'

/** What can be read off the start of a statement that failed. */
export interface Statement {
  readonly operation: WriteOperation | undefined
  /** The table that it writes. */
  readonly target: string | undefined
  /**
   * Whether it changes the schema. If that fails because of the stored rows, the error is not turned into a violation,
   * since nobody was writing an entity.
   */
  readonly isSchemaChange: boolean
  readonly isCommit: boolean
  /** For PostgreSQL only: the size in bytes of the longest parameter that the statement gives each column. */
  sizesOfValues(): Map<string, number>
}

const OPERATIONS = new Map<string, WriteOperation>([
  ['INSERT', 'insert'],
  ['REPLACE', 'insert'],
  ['UPDATE', 'update'],
  ['DELETE', 'remove'],
])

const LEADING_COMMENT = /^\s*(?:\/\*.*?\*\/\s*)?/s
/** Our own migrations put a timeout or a condition before a statement, or have it prepared. */
const SCHEMA_CHANGE =
  /^(?:(?:SET LOCAL lock_timeout = '\w+';\s+|IF\s.*?\sTHEN\s+)?(?:ALTER|CREATE|DROP)\b|EXECUTE statement\s*$)/is
const NAME = /"(?:[^"]|"")*"|`(?:[^`]|``)*`|\w+/g
const TARGET =
  /^(?:INSERT|REPLACE|UPDATE|DELETE|MERGE)(?:\s+(?:OR\s+\w+|IGNORE|INTO|FROM|ONLY)\b)*\s+((?:"[^"]*"|`[^`]*`|[\w.])+)/i

export function readStatement(query: string, parameters?: unknown): Statement {
  const sql = query.replace(LEADING_COMMENT, '')
  const verb = /^\w*/.exec(sql)![0].toUpperCase()
  const target = TARGET.exec(sql)?.[1]
    ?.match(NAME)
    ?.at(-1)
    ?.replace(/^["`]|["`]$/g, '')
  // SQLite changes a table by copying it, to or from a name with a prefix.
  const source = /FROM "([^"]*)"$/.exec(sql.trimEnd())?.[1]
  const isCopy =
    verb === 'INSERT' &&
    source !== undefined &&
    (source === `temporary_${target}` || [`temporary_${source}`, `rebuilt_${source}`].includes(target!))
  const isSchemaChange = isCopy || SCHEMA_CHANGE.test(sql)
  return {
    operation: OPERATIONS.get(verb),
    target,
    isSchemaChange,
    isCommit: verb === 'COMMIT' || verb === 'RELEASE',
    sizesOfValues: () => sizesOfValues(sql, isList(parameters) ? parameters : []),
  }
}

/** A parameter is matched to its column either by `"column" = $1`, or by its place in a row of an insert's `VALUES`. */
function sizesOfValues(sql: string, parameters: readonly unknown[]): Map<string, number> {
  const tokens = tokensOf(sql, 'postgres').filter(({ kind }) => kind !== 'blank')
  const rowsAt = tokens.findIndex((token) => isWord(token, 'VALUES'))
  const listed = tokens.filter(({ kind, depth }, i) => i < rowsAt && kind === 'name' && depth === 1).map(unquoted)
  const sizes = new Map<string, number>()
  let place = 0
  for (const [i, { source, depth }] of tokens.entries()) {
    place = depth === 0 ? 0 : source === ',' && depth === 1 ? place + 1 : place
    const value = /^\$\d+$/.test(source) ? parameters[Number(source.slice(1)) - 1] : undefined
    const column = tokens[i - 1]?.source === '=' ? unquoted(tokens[i - 2]!) : listed[place]
    if (column !== undefined && (typeof value === 'string' || isBytes(value)))
      sizes.set(column, Math.max(sizes.get(column) ?? 0, Buffer.byteLength(value)))
  }
  return sizes
}
