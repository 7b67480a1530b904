import type { Enforcement } from '../schema/enforcement.js'
import type { StoredRule } from './rule.js'
import { obstacleToIndex } from './unique-index.js'

/** What the schema does about a rule on stored rows. No CHECK can say one, and only `UniqueValue` has an index. */
export function enforcementOf(rule: StoredRule): Enforcement {
  const { placement, table, columns } = rule
  const common = { ...placement, table, columns, notNull: false, wasNullable: false, check: undefined }
  if (rule.name !== 'UniqueValue')
    return { ...common, gap: `a CHECK cannot see ${rule.name === 'Exists' ? 'other rows' : 'the former value'}` }

  const { uniqueness, scope } = rule
  const obstacle = obstacleToIndex(rule) ?? 'this database has no partial index'
  const gap = uniqueness ? undefined : `${obstacle}, so the race between two writes of one value stays open`
  return { ...common, uniqueColumns: [...columns, ...scope], uniqueness, gap }
}
