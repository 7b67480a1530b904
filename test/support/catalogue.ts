import type { DataSource } from 'typeorm'

const OURS = /CHK_bv_/

const READERS: Record<string, (query: (sql: string) => Promise<any[]>, table: string) => Promise<string[]>> = {
  async sqlite(query, table) {
    const entries = await query(`SELECT type, sql FROM sqlite_master WHERE tbl_name = '${table}' AND sql IS NOT NULL`)
    const hasSequence = entries.some(({ sql }) => sql.includes('AUTOINCREMENT'))
    const sequence = hasSequence
      ? await query(`SELECT 'sequence ' || seq AS sql FROM sqlite_sequence WHERE name = '${table}'`)
      : []
    const itemsOf = (sql: string) => sql.slice(sql.indexOf('(') + 1, -1).split(/,\s*(?=CONSTRAINT|"\w+" [a-z])/)
    return [...entries, ...sequence].flatMap(({ type, sql }) => (type === 'table' ? itemsOf(sql) : sql))
  },

  async postgres(query, table) {
    const entries = await query(`
      SELECT concat_ws(' ', attname, format_type(atttypid, atttypmod), attcollation::regcollation, col_description(attrelid, attnum),
        (SELECT pg_get_expr(adbin, adrelid) FROM pg_attrdef WHERE adrelid = attrelid AND adnum = attnum),
        CASE WHEN attnotnull THEN 'NOT NULL' END) AS line
      FROM pg_attribute WHERE attrelid = '${table}'::regclass AND attnum > 0
      UNION ALL SELECT conname || ' ' || pg_get_constraintdef(oid) FROM pg_constraint WHERE conrelid = '${table}'::regclass AND contype <> 'n'
      UNION ALL SELECT pg_get_indexdef(indexrelid) FROM pg_index WHERE indrelid = '${table}'::regclass
      UNION ALL SELECT pg_get_triggerdef(oid) FROM pg_trigger WHERE tgrelid = '${table}'::regclass AND NOT tgisinternal`)
    return entries.map(({ line }) => line)
  },

  async mariadb(query, table) {
    const [{ 'Create Table': sql }] = await query(`SHOW CREATE TABLE ${table}`)
    const triggers = await query(`SHOW TRIGGERS LIKE '${table}'`)
    const lines = sql
      .split(/,?\n/)
      .map((line: string) => line.replace(' DEFAULT NULL', '').replace(/(?<!NOT) NULL/, ''))
    return [...lines, ...triggers.map(({ Statement }) => Statement)]
  },
}

/** What the database says of a table: a line for each column, key, index and trigger, and the names of our CHECKs. */
export async function catalogueOf(dataSource: DataSource, table: string) {
  const read = READERS[dataSource.options.type.replace('mysql', 'mariadb')] ?? READERS.sqlite!
  const lines = await read((sql) => dataSource.query(sql), table)
  return {
    theirs: lines.filter((line) => !OURS.test(line)).sort(),
    ours: lines.flatMap((line) => /CHK_bv_\w+/.exec(line) ?? []).sort(),
  }
}

/** As `migration:run` and `migration:revert` do, on a data source that need not have the plugin. */
export async function migrate(dataSource: DataSource, statements: string[], { inTransaction = true } = {}) {
  const runner = dataSource.createQueryRunner()
  const send = async () => {
    for (const sql of statements) await runner.query(sql)
  }
  await (inTransaction ? runner.manager.transaction(send) : send()).finally(() => runner.release())
}
