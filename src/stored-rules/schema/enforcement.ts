import type { ColumnModels } from '../../columns/model.js'
import { rootOf } from '../../entities/inheritance.js'
import type { Enforcement } from '../../schema/enforcement.js'
import type { Placement } from '../../schema/placements.js'
import { isAboutChange, type StoredRule, type UniqueRule } from '../rule.js'

/**
 * How the database enforces the rules of one declaration. A CHECK sees neither other rows nor former values, so it
 * takes an index or a trigger.
 */
export function enforcementOf(placement: Placement, rules: readonly StoredRule[], modelOf: ColumnModels): Enforcement {
  const common = {
    ...placement,
    table: rootOf(placement.entities[0]!),
    columns: rules.flatMap(({ columns }) => columns),
    notNull: false,
    wasNullable: false,
    check: undefined,
  }
  const [rule] = rules
  if (rule?.name === 'Exists') return { ...common, gap: 'a CHECK cannot see other rows' }
  if (rule?.name === 'UniqueValue') {
    const { key, among, uniqueness, gap } = rule
    const setAtOnce = [...(key.nullsAreEqual ? key.columns : []), ...among.map(({ column }) => column)]
    return { ...common, uniqueColumns: key.columns, uniqueness, gap, setAtOnce, futility: futilityOf(rule, modelOf) }
  }

  const changes = rules.filter(isAboutChange)
  const paths = changes.flatMap(({ columns, path }) => columns.map(({ databaseName }) => [databaseName, path] as const))
  return {
    ...common,
    triggers: [...new Set(changes.flatMap(({ triggers }) => triggers))],
    ...(placement.member.kind === 'class' && { frozen: new Map(paths) }),
    setAtOnce: changes.flatMap((change) =>
      change.triggers.length > 0 && placement.member.kind === 'class' ? change.columns : [],
    ),
    gap: changes.find(({ gap }) => gap !== undefined)?.gap,
  }
}

function futilityOf({ key }: UniqueRule, modelOf: ColumnModels): string | undefined {
  const unsteady = key.columns.find((column) => modelOf(column).isSteady === false)
  return (
    unsteady &&
    `the transformer of ${unsteady.propertyPath} stores a value differently each time, so no duplicate can be found. ` +
      'Put the rule on a column that holds a digest of the value'
  )
}
