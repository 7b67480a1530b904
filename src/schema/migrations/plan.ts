// Compares the entities' rules with the catalogue, for our own command and beside TypeORM's schema builder.
import type { EntityMetadata, QueryRunner } from 'typeorm'
import { isMySqlFamily } from '../../columns/type.js'
import { rootOf } from '../../entities/inheritance.js'
import type { SqlDialect } from '../../metadata/constraint.js'
import { groupedBy } from '../../support.js'
import type { ColumnChanges, RuleSchema, SharedPlan } from '../../typeorm-internals/schema/rule-schema.js'
import { type Enforcement, obstacleIn } from '../enforcement.js'
import { MIGRATORS } from './migrators.js'
import { type OwnPlan, type OwnPlanOptions, planAlone } from './plan-alone.js'
import { PlanBesideTypeOrm } from './plan-beside.js'
import { type WantedTable, wantedTableOf } from './wanted.js'

export class RulePlanner implements RuleSchema {
  readonly isMySqlFamily: boolean
  readonly #metadatas: readonly EntityMetadata[]
  readonly #rules: readonly Enforcement[]
  readonly #dialect: SqlDialect

  constructor(metadatas: readonly EntityMetadata[], rules: readonly Enforcement[], dialect: SqlDialect) {
    this.isMySqlFamily = isMySqlFamily(dialect)
    this.#metadatas = metadatas
    this.#rules = rules
    this.#dialect = dialect
  }

  /** The statements that bring the database's rules in line with the entities', and nothing else. It only reads. */
  planAlone(runner: QueryRunner, options: OwnPlanOptions): Promise<OwnPlan> {
    return planAlone(runner, this.#wantedTables(), MIGRATORS[this.#dialect], options)
  }

  planBeside(
    runner: QueryRunner,
    changesIn: (metadata: EntityMetadata) => ColumnChanges | undefined,
  ): Promise<SharedPlan> {
    return PlanBesideTypeOrm.read(runner, this.#wantedTables(), MIGRATORS[this.#dialect], changesIn)
  }

  #wantedTables(): WantedTable[] {
    const managed = this.#metadatas.filter(
      (metadata) => obstacleIn(metadata) === undefined && rootOf(metadata) === metadata,
    )
    const rulesOf = groupedBy(this.#rules, ({ table }) => table.tablePath)
    return [...groupedBy(managed, ({ tablePath }) => tablePath)].map(([path, entities]) =>
      wantedTableOf(entities, rulesOf.get(path) ?? [], this.#dialect),
    )
  }
}
