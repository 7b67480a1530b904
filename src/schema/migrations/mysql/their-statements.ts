// TypeORM's own statements for MariaDB and MySQL. They cannot be rolled back, so where a rule may stop a migration after
// them, each has to tell from the catalogue whether an earlier run has done its work.
import type { Statement } from '../../../typeorm-internals/schema/rule-schema.js'
import { placeOf, type Table } from './catalogue.js'
import { hasColumn, hasForeignKey, hasIndex, onlyIf, type Place } from './conditions.js'

/** What a statement does to one thing. */
export interface Effect {
  readonly action: 'add' | 'drop' | 'change'
  readonly kind: 'column' | 'index' | 'foreignKey'
  readonly place: Place
  /** Of the column, the index or the key, before the statement. */
  readonly name: string
  /** Of a column that it adds or changes, from the name that it then has. */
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

/** A statement with two actions is done or not as a whole, so its first tells. */
const FORMS: readonly [RegExp, Effect['action'], Effect['kind']][] = [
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

const unquoted = (name: string): string => name.slice(1, -1).replaceAll('``', '`')

function effectOf({ query }: Statement): Effect | undefined {
  for (const [pattern, action, kind] of FORMS) {
    const { database, table, name = '`PRIMARY`', definition } = pattern.exec(query)?.groups ?? {}
    if (!table) continue
    const place = { database: database && unquoted(database), tableName: unquoted(table) }
    return { action, kind, place, name: unquoted(name), definition, query }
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
  definition ? unquoted(new RegExp(NAME).exec(definition)![0]) : name

export function repeatable(
  theirs: readonly Statement[],
  undoing: readonly Statement[],
  isMariaDb: boolean,
): Statement[] {
  const effects = theirs.map(effectOf)
  const undoingEffects = undoing.map(effectOf)
  return theirs.flatMap((statement, i) => {
    const effect = effects[i]
    if (!effect) return { ...statement, query: tolerant(statement.query) }
    // MySQL would have to prepare it, which is not safe with an expression.
    if (!isMariaDb && /\b(?:AS|DEFAULT) \(/.test(statement.query)) return statement
    const onTable = (all: readonly (Effect | undefined)[]): Effect[] =>
      all.filter((other): other is Effect => !!other && isAt(other.place, effect.place))
    const condition = isDue(effect, onTable(effects.slice(i + 1)), onTable(undoingEffects))
    return onlyIf(condition, statement.query, isMariaDb).map((query) => ({ query }))
  })
}

/** A whole table or view has a clause for this. */
const tolerant = (query: string): string =>
  query
    .replace(/^CREATE TABLE (?=`)/, '$&IF NOT EXISTS ')
    .replace(/^DROP (?:TABLE|VIEW) (?=`)/, '$&IF EXISTS ')
    .replace(/^CREATE VIEW /, 'CREATE OR REPLACE VIEW ')

function isDue(effect: Effect, later: readonly Effect[], undoing: readonly Effect[]): string {
  const { action, kind, place, name } = effect
  const isThere = {
    column: () => hasColumn(place, name, ...(action === 'drop' ? isNotReplacedYet(name, later, undoing) : [])),
    index: () => hasIndex(place, name),
    foreignKey: () => hasForeignKey(place, name),
  }[kind]()
  // What comes before a rename speaks of the old name, and would look undone after it.
  const rename = later.find((other) => other.action === 'change' && newNameOf(other) !== other.name)
  const isBeforeRename = rename && action === 'add' ? [`NOT ${hasColumn(place, newNameOf(rename))}`] : []
  return [action === 'add' ? `NOT ${isThere}` : isThere, ...isBeforeRename].join(' AND ')
}

/** TypeORM changes a type by dropping the column and adding it. The new one may since have been filled. */
function isNotReplacedYet(name: string, later: readonly Effect[], undoing: readonly Effect[]): string[] {
  const [newType, oldType] = [later, undoing].map((effects) => {
    const added = effects.find((other) => other.action === 'add' && other.kind === 'column' && other.name === name)
    const [, type, length] = new RegExp(`^${NAME} (\\w+)(?:\\((\\d+)\\))?`).exec(added?.definition ?? '') ?? []
    const hasLength = length !== undefined && /char|binary/.test(type!)
    return type && `DATA_TYPE = '${type}'${hasLength ? ` AND CHARACTER_MAXIMUM_LENGTH = ${length}` : ''}`
  })
  return newType && oldType && newType !== oldType ? [`NOT (${newType})`] : []
}
