// Writes the conditions of the PostgreSQL triggers for `Immutable` and `Transitions`. They must give the same verdicts
// as `immutable-and-transitions.ts`. A trigger's name is a hash of its condition, so any change to this SQL would give
// every user a migration.
import type { ColumnModel, ColumnModels } from '../../columns/model.js'
import { display } from '../../messages/display.js'
import { sha256 } from '../../platform.js'
import { allOf, anyOf, type Condition, exactly } from '../../schema/condition.js'
import type { Dialect } from '../../schema/dialects/dialect.js'
import { obstacleIn } from '../../schema/enforcement.js'
import { selecting } from '../../schema/match-sql.js'
import { type Trigger, TRIGGER_PREFIX } from '../../typeorm-internals/schema/checks.js'
import type { Change, ChangeRule, Transitions } from '../rule.js'
import { subjectOf } from './subject.js'

/**
 * Gives each rule of one declaration its triggers, or the reason why it has none. The rules of a frozen class share
 * one.
 */
export function withTriggers(
  changes: readonly Change[],
  areWanted: boolean,
  modelOf: ColumnModels,
  dialect: Dialect,
): ChangeRule[] {
  const gapOf = (change: Change): string | undefined => {
    if (!areWanted) return 'a CHECK cannot see the former value'
    if (dialect.name !== 'postgres') return 'only PostgreSQL gets triggers'
    return obstacleTo(change, modelOf, dialect)
  }
  const held = changes.filter((change) => gapOf(change) === undefined)
  const triggers = held.length > 0 ? new TriggerWriter(held, modelOf, dialect).triggers() : []
  return changes.map((change) => ({ ...change, triggers: held.includes(change) ? triggers : [], gap: gapOf(change) }))
}

function obstacleTo(change: Change, modelOf: ColumnModels, dialect: Dialect): string | undefined {
  const { placement, table, columns } = change
  const obstacle = obstacleIn(table) ?? placement.obstacle
  if (obstacle !== undefined) return obstacle
  const subject = subjectOf(change)
  if (!subject) return 'a property of the condition has no column of its own'
  if (columns.some(({ asExpression }) => asExpression)) return 'the column is computed by the database'

  const models = columns.map(modelOf)
  if (models.some(({ isSteady }) => !isSteady)) return 'a transformer may store one value in several ways'
  if (change.name === 'Transitions' && !printsAsLoaded(models[0]!))
    return 'the database does not spell the states as the map does'
  return selecting(subject, modelOf, dialect).gap
}

/**
 * Whether PostgreSQL prints the column's values as JavaScript does. The trigger compares that text with the keys of the
 * map.
 */
const printsAsLoaded = ({ kind, typeName, column }: ColumnModel): boolean =>
  !column.transformer &&
  !column.isArray &&
  (['text', 'padded', 'enum', 'integer', 'boolean'].includes(kind) || typeName === 'uuid')

/**
 * The name of a setting in which the update trigger notes the row that it has seen. PostgreSQL moves a row to another
 * partition by deleting and inserting it, and the insert trigger must not take that for a new row.
 */
const UPDATED_ROW = "'bean_validation.updated_row'"

class TriggerWriter {
  readonly #changes: readonly Change[]
  readonly #modelOf: ColumnModels
  readonly #dialect: Dialect

  constructor(changes: readonly Change[], modelOf: ColumnModels, dialect: Dialect) {
    this.#changes = changes
    this.#modelOf = modelOf
    this.#dialect = dialect
  }

  triggers(): Trigger[] {
    const [first] = this.#changes
    return first!.name === 'Transitions' ? this.#forTransitions(first!) : [this.#forImmutable()]
  }

  #forImmutable(): Trigger {
    const changed = this.#changes.flatMap((change) =>
      change.columns.map((column) => {
        const wasSet = exactly(`OLD.${this.#dialect.quote(column.databaseName)} IS NOT NULL`)
        const differs = this.#differs(this.#modelOf(column))
        return change.name === 'Immutable' && change.freezesNull ? differs : allOf(wasSet, differs)
      }),
    )
    // The terms are sorted, so that reordering the properties of the class does not produce a migration.
    return this.#trigger('BEFORE UPDATE', anyOf(...changed.sort((a, b) => (a.sql! < b.sql! ? -1 : 1))))
  }

  #forTransitions({ columns: [column], map, initial, table }: Transitions): Trigger[] {
    const name = this.#dialect.quote(column!.databaseName)
    const isOneOf = (row: string, states: readonly unknown[]): Condition => {
      const texts = [
        ...new Set(states.filter((state) => state !== null).map((state) => this.#dialect.text(display(state)))),
      ]
      const listed = exactly(
        texts.length > 0 ? `${row}.${name}::text COLLATE "C" IN (${texts.sort().join(', ')})` : 'false',
      )
      return states.includes(null) ? anyOf(exactly(`${row}.${name} IS NULL`), listed) : listed
    }
    const wasNull = exactly(`OLD.${name} IS NULL`)
    const moves = Object.keys(map)
      .sort()
      .map((state) => allOf(isOneOf('OLD', [state]), isOneOf('NEW', map[state]!)))
    const isAllowed = anyOf(initial ? allOf(wasNull, isOneOf('NEW', initial)) : wasNull, ...moves)
    const onUpdate = this.#trigger(
      'BEFORE UPDATE',
      allOf(this.#differs(this.#modelOf(column!)), exactly(`(${isAllowed.sql}) IS NOT TRUE`)),
    )
    if (!initial) return [onUpdate]

    // This trigger runs after the insert, because BEFORE INSERT also fires for a row of an upsert that becomes an
    // update.
    const onInsert = this.#trigger(
      'AFTER INSERT',
      exactly(`NEW.${name} IS NOT NULL AND NOT (${isOneOf('NEW', initial).sql})`),
    )
    const key = table.primaryColumns.map(({ databaseName }) => `NEW.${this.#dialect.quote(databaseName)}`)
    const thisRow = `concat(statement_timestamp(), ROW(${key.join(', ')}))`
    return [
      {
        ...onUpdate,
        onPartitions: `set_config(${UPDATED_ROW}, ${thisRow}, true) IS NOT NULL AND (${onUpdate.condition})`,
      },
      {
        ...onInsert,
        onPartitions: `(${onInsert.condition}) AND current_setting(${UPDATED_ROW}, true) IS DISTINCT FROM ${thisRow}`,
      },
    ]
  }

  /**
   * The SQL for whether an update changes what the column loads. Comparing the values will not always do: some types,
   * such as `json`, have no equality, and that of others, such as `citext`, overlooks a change.
   */
  #differs({ column, kind, typeName, isJson, isNumeric, type }: ColumnModel): Condition {
    const name = this.#dialect.quote(column.databaseName)
    const by = (form: (value: string) => string): Condition =>
      exactly(`${form(`OLD.${name}`)} IS DISTINCT FROM ${form(`NEW.${name}`)}`)
    const asText = by((value) => `${value}::text COLLATE "C"`)
    if (column.isArray) return asText
    if (isJson && typeName !== 'jsonb')
      return allOf(
        asText,
        by((value) => `${value}::jsonb`),
      )
    if (type.isFinerThanDate && typeName.startsWith('timestamp'))
      return by((value) => `date_trunc('milliseconds', ${value})`)
    const hasEquality =
      isNumeric || ['boolean', 'enum', 'temporal'].includes(kind) || ['jsonb', 'uuid', 'bytea'].includes(typeName)
    return hasEquality ? by((value) => value) : asText
  }

  /** The rule's `When` condition is read from the old row for an update, and from the new row for an insert. */
  #trigger(event: Trigger['event'], isBroken: Condition): Trigger {
    const [change] = this.#changes
    const prefix = event === 'BEFORE UPDATE' ? 'OLD.' : 'NEW.'
    const condition = allOf(selecting(subjectOf(change!)!, this.#modelOf, this.#dialect, { prefix }), isBroken).sql!
    return {
      name: TRIGGER_PREFIX + sha256(JSON.stringify([change!.table.tableName, event, condition])).slice(0, 24),
      event,
      condition,
    }
  }
}
