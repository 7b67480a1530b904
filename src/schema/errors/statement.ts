import type { WriteOperation } from '../../engine/violation.js'

/** What can be read off the start of a statement that failed. */
export interface Statement {
  readonly operation: WriteOperation | undefined
  /** The table that it writes. */
  readonly target: string | undefined
  /** A schema change that fails over old rows is no write of anyone's. */
  readonly isSchemaChange: boolean
  readonly isCommit: boolean
}

const OPERATIONS = new Map<string, WriteOperation>([
  ['INSERT', 'insert'],
  ['REPLACE', 'insert'],
  ['UPDATE', 'update'],
  ['DELETE', 'remove'],
])

const LEADING_COMMENT = /^\s*(?:\/\*.*?\*\/\s*)?/s
const NAME = /"(?:[^"]|"")*"|`(?:[^`]|``)*`|\w+/g
const TARGET =
  /^(?:INSERT|REPLACE|UPDATE|DELETE|MERGE)(?:\s+(?:OR\s+\w+|IGNORE|INTO|FROM|ONLY)\b)*\s+((?:"[^"]*"|`[^`]*`|[\w.])+)/i

export function readStatement(query: string): Statement {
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
  const isSchemaChange = isCopy || /^(?:ALTER|CREATE|DROP|SET LOCAL lock_timeout = '\w+'; ALTER)\b/i.test(sql)
  return { operation: OPERATIONS.get(verb), target, isSchemaChange, isCommit: verb === 'COMMIT' || verb === 'RELEASE' }
}
