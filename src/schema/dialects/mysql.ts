import { type Condition, unsaid } from '../condition.js'
import type { Dialect } from './dialect.js'
import { barrierOn, mariadb } from './mariadb.js'

const notOffered = (): Condition => unsaid('MySQL gets bounds and lengths only')

/** MySQL 8.0.16 or later. More CHECKs would have to be opt-in, since an upgrade must not bring a migration. */
export const mysql: Dialect = {
  ...mariadb,
  name: 'mysql',
  inQueries: mariadb,
  notBlank: notOffered,
  textIn: notOffered,
  matches: notOffered,
  // The cast that a FLOAT needs came later than CHECKs did.
  number: (column, decimal) => (column.kind === 'float' ? undefined : mariadb.number(column, decimal)),

  barrierTo: (column) => barrierOn('MySQL', column, ['SET NULL', 'CASCADE']),
}
