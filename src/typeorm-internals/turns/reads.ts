const COMMENTS = /^(?:\s|--.*\n|\/\*(?:[^*]|\*(?!\/))*\*\/)*/

/** Whether a statement only reads, and so need not wait for a turn. */
export function isRead(sql: unknown): boolean {
  if (typeof sql !== 'string') return false
  if (/^(?:INSERT|UPDATE|DELETE|BEGIN|COMMIT)/.test(sql)) return false
  const statement = sql.replace(COMMENTS, '')
  if (/^WITH\b/i.test(statement))
    return !/\b(?:INSERT|UPDATE|DELETE|REPLACE\s+INTO)\b/i.test(statement.replace(/'[^']*'|"[^"]*"/g, ''))
  return /^(?:SELECT|VALUES|EXPLAIN)\b|^PRAGMA\b[^=]*$/i.test(statement)
}
