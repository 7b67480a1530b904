// What TypeORM's own statements for MariaDB and MySQL do.
import type { Statement } from '../../../typeorm-internals/schema/rule-schema.js'
import { withoutQuotes } from '../../sql-tokens.js'
import { placeOf, type Table } from './catalogue.js'
import type { Place } from './conditions.js'

/** What a statement does to one table, column, index or foreign key. */
export interface Effect {
  readonly action: 'add' | 'drop' | 'change'
  readonly kind: 'table' | 'column' | 'index' | 'foreignKey'
  readonly place: Place
  /** The name of the column, the index or the key before the statement runs. */
  readonly name: string
  /** The definition of a column that is added or changed. It starts with the column's new name. */
  readonly definition?: string | undefined
  readonly query: string
}

const NAME = '`(?:[^`]|``)+`'
const PARTS = {
  TABLE: `(?:(?<database>${NAME})\\.)?(?<table>${NAME})`,
  NAME: `(?<name>${NAME})`,
  DEFINITION: '(?<definition>`.*)',
}
const form = (text: string): RegExp =>
  new RegExp(`^${text.replace(/<(\w+)>/g, (_, part: keyof typeof PARTS) => PARTS[part])}`, 's')

/**
 * Only a statement's first action is read. A statement succeeds or fails as a whole, so that tells whether it has run.
 */
const FORMS: readonly [RegExp, Effect['action'], Effect['kind']][] = [
  [form('CREATE (?:TABLE|VIEW) <TABLE>'), 'add', 'table'],
  [form('DROP (?:TABLE|VIEW) <TABLE>'), 'drop', 'table'],
  [form('ALTER TABLE <TABLE> ADD (?=<NAME>)<DEFINITION>'), 'add', 'column'],
  [form('ALTER TABLE <TABLE> DROP COLUMN <NAME>'), 'drop', 'column'],
  [form('ALTER TABLE <TABLE> CHANGE <NAME> <DEFINITION>'), 'change', 'column'],
  [form('CREATE (?:\\w+ )?INDEX <NAME> ON <TABLE>'), 'add', 'index'],
  [form('DROP INDEX <NAME> ON <TABLE>'), 'drop', 'index'],
  [form('ALTER TABLE <TABLE> ADD (?:UNIQUE INDEX <NAME>|PRIMARY KEY)'), 'add', 'index'],
  [form('ALTER TABLE <TABLE> DROP (?:INDEX <NAME>|PRIMARY KEY)'), 'drop', 'index'],
  [form('ALTER TABLE <TABLE> ADD CONSTRAINT <NAME> FOREIGN KEY'), 'add', 'foreignKey'],
  [form('ALTER TABLE <TABLE> DROP FOREIGN KEY <NAME>'), 'drop', 'foreignKey'],
]

export function effectOf({ query }: Statement): Effect | undefined {
  for (const [pattern, action, kind] of FORMS) {
    const { database, table, name = '`PRIMARY`', definition } = pattern.exec(query)?.groups ?? {}
    if (!table) continue
    const place = { database: database && withoutQuotes(database), tableName: withoutQuotes(table) }
    return { action, kind, place, name: withoutQuotes(name), definition, query }
  }
  return undefined
}

const isAt = (place: Place, other: Place): boolean =>
  place.tableName === other.tableName && place.database === other.database

export function effectsOn({ metadata, sql }: Table, theirs: readonly Statement[]): Effect[] {
  return theirs
    .filter(({ query }) => query.includes(sql))
    .flatMap((statement) => effectOf(statement) ?? [])
    .filter(({ place }) => isAt(place, placeOf(metadata)))
}

/** The name that a column has once the statement has run. */
export const newNameOf = ({ name, definition }: Effect): string =>
  definition ? withoutQuotes(new RegExp(NAME).exec(definition)![0]) : name

/** Whether two statements are about one thing. A rename is about both its names. */
export function shareSubject(one: Effect, other: Effect): boolean {
  const namesOf = (effect: Effect): string[] => [effect.name, newNameOf(effect)].map((name) => name.toLowerCase())
  return (
    one.kind === other.kind &&
    isAt(one.place, other.place) &&
    namesOf(one).some((name) => namesOf(other).includes(name))
  )
}
