import type { EntityMetadata } from 'typeorm'
import type { ColumnModels } from '../columns/model.js'
import { predicateOf } from '../constraints/predicates.js'
import { familyOf, rootOf, tableColumnOf } from '../entities/inheritance.js'
import { slotAt } from '../entities/shape.js'
import { systemClock } from '../metadata/clock.js'
import { conjunctsOf, factsOf } from '../metadata/constraint.js'
import type { Fact } from '../metadata/meaning.js'
import { UNKNOWN } from '../metadata/unknown.js'
import { sha256 } from '../platform.js'
import type { ColumnMetadata, RelationMetadata } from '../typeorm-internals/metadata.js'
import { CHECK_PREFIX, type CheckConstraint, type Index, type Trigger } from '../typeorm-internals/schema/checks.js'
import { allOf, ALWAYS, anyOf, type Condition, exactly, loosely, not, unsaid } from './condition.js'
import { acceptsNull, conditionOf, customCondition } from './constraint-sql.js'
import type { Dialect, SqlColumn } from './dialects/dialect.js'
import { conditionOfFact, isNumeric, oneOf, ONLY_CODE } from './fact-sql.js'
import { meeting } from './match-sql.js'
import type { Placement } from './placements.js'

/** The unique key that enforces a `UniqueValue` in the database. */
export interface Uniqueness {
  /** The names of the key's columns. */
  readonly columns: readonly string[]
  /** The index that we add. There is none if the entity declares a suitable key itself. */
  readonly index: Index | undefined
  /** Whether the key is deferrable, so that the database may not check it until the commit. */
  readonly isDeferred: boolean
  /** Whether the key also covers rows that the rule leaves out, and so refuses some duplicates that the rule allows. */
  readonly isStricter: boolean
}

/** What the database does about one constraint. */
export interface Enforcement extends Placement {
  readonly table: EntityMetadata
  /** The columns that hold its value. */
  readonly columns: readonly ColumnMetadata[]
  /** Whether this constraint makes those columns NOT NULL. */
  readonly notNull: boolean
  /** Whether they would be nullable without our rules. */
  readonly wasNullable: boolean
  readonly check: CheckConstraint | undefined
  /** For a `UniqueValue`: its columns with those of its scope, and the key that holds it if there is one. */
  readonly uniqueColumns?: readonly ColumnMetadata[]
  readonly uniqueness?: Uniqueness | undefined
  /** For `Immutable` and `Transitions` under `triggers: true`. */
  readonly triggers?: readonly Trigger[]
  /** For `Immutable` on a class: the property of each column that it holds, by the column's name. */
  readonly frozen?: ReadonlyMap<string, readonly string[]>
  /**
   * TypeORM may insert a row with a null foreign key, and fill that in afterwards. In these columns the rule's index or
   * trigger would take that for a real null or a real change, so they have to be set by the insert itself.
   */
  readonly setAtOnce?: readonly ColumnMetadata[]
  /** Why neither the validator nor the database can enforce the rule, if that is so. */
  readonly futility?: string | undefined
  /** Why some or all of the rule is left to the validator. It is `undefined` if the database enforces all of it. */
  readonly gap: string | undefined
}

/**
 * CHECKs are compared by name alone, so the name has to change with the expression. These names stand in users'
 * databases and migrations, so the way in which they are made must never change.
 */
function checkName(table: EntityMetadata, expression: string): string {
  return CHECK_PREFIX + sha256(`${table.tableName}\n${expression}`).slice(0, 24)
}

const NO_DIALECT = unsaid('this driver gets validation and NOT NULL only')

/**
 * Works out what the database can do about a constraint. It reads whether the columns are nullable, so it must be
 * called before `applyPlan` makes any of them NOT NULL. The SQL is written only when something first asks for it.
 */
export function enforce(placement: Placement, modelOf: ColumnModels, dialect: Dialect | undefined): Enforcement {
  return new Enforcer(placement, modelOf, dialect)
}

/** Why no rule can be put into the schema of this table, if that is so. */
export function obstacleIn({ tableType, synchronize }: EntityMetadata): string | undefined {
  return tableType === 'view' ? 'the entity is a view' : synchronize ? undefined : 'the entity has synchronize: false'
}

/** How the schema refuses null for a rule that does not accept it. */
interface NullHandling {
  readonly notNull: boolean
  /** Whether a CHECK refuses null in the place of NOT NULL. */
  readonly needsCheck?: boolean
  /** Why null is left to the validator. */
  readonly gap?: string
}

class Enforcer implements Enforcement {
  readonly entities: Placement['entities']
  readonly constraint: Placement['constraint']
  readonly path: Placement['path']
  readonly member: Placement['member']
  readonly shape: Placement['shape']
  readonly mayBeAbsent: boolean
  readonly isRedirected: boolean
  readonly obstacle: string | undefined
  readonly table: EntityMetadata
  readonly columns: ColumnMetadata[]
  readonly wasNullable: boolean
  readonly notNull: boolean
  readonly #isForSubclasses: boolean
  readonly #relation: RelationMetadata | undefined
  readonly #nullHandling: NullHandling
  readonly #modelOf: ColumnModels
  readonly #dialect: Dialect | undefined
  #written: Pick<Enforcement, 'check' | 'gap'> | undefined

  constructor(placement: Placement, modelOf: ColumnModels, dialect: Dialect | undefined) {
    this.entities = placement.entities
    this.constraint = placement.constraint
    this.path = placement.path
    this.member = placement.member
    this.shape = placement.shape
    this.mayBeAbsent = placement.mayBeAbsent
    this.isRedirected = placement.isRedirected
    this.obstacle = placement.obstacle
    this.#modelOf = modelOf
    this.#dialect = dialect

    const slot = this.shape.slots.get(this.member.name)
    this.table = rootOf(this.entities[0]!)
    this.#isForSubclasses = this.entities.length < familyOf(this.table).length
    this.#relation =
      slot?.kind === 'relation' ? slot.relation : slot?.kind === 'column' ? slot.column.relationMetadata : undefined
    const columns =
      slot?.kind === 'column' ? [slot.column] : this.#relation?.isWithJoinColumn ? this.#relation.joinColumns : []
    this.columns = columns.map((column) => tableColumnOf(column, this.table))
    this.wasNullable = this.columns.some(({ isNullable }) => isNullable)
    this.#nullHandling = this.#handleNull()
    this.notNull = this.#nullHandling.notNull
  }

  get check(): CheckConstraint | undefined {
    return (this.#written ??= this.#write()).check
  }

  get gap(): string | undefined {
    return (this.#written ??= this.#write()).gap
  }

  #write(): Pick<Enforcement, 'check' | 'gap'> {
    const condition = this.#condition()
    const exemptions = [
      ...(this.#isForSubclasses ? [this.#rowsOfOtherEntities()] : []),
      ...this.#rowsOutsideCondition(),
    ]
    const guarded = condition.sql === undefined ? condition : anyOf(...exemptions, condition)
    const { sql, gap } = this.#dialect?.finish?.(guarded) ?? guarded
    if (sql === undefined) return { check: undefined, gap }
    return { check: { name: checkName(this.table, sql), expression: this.#dialect!.respell(sql, this.columns) }, gap }
  }

  #obstacle(): string | undefined {
    const { member } = this
    const obstacle = obstacleIn(this.table) ?? this.obstacle
    if (obstacle !== undefined || member.kind === 'class') return obstacle
    if (this.columns.length === 0 || this.columns.some((column) => column.isVirtualProperty))
      return 'it has no column of its own'
    return this.columns.some((column) => column.asExpression) ? 'the column is computed by the database' : undefined
  }

  #condition(): Condition {
    const obstacle = this.#obstacle()
    if (obstacle !== undefined) return unsaid(obstacle)
    if (this.member.kind === 'class') return this.#rowCondition()
    const values = this.#valueCondition()
    const { needsCheck, gap } = this.#nullHandling
    return needsCheck ? allOf(this.#presence(), values) : loosely(values, gap)
  }

  #handleNull(): NullHandling {
    const { constraint, member, mayBeAbsent } = this
    const leftToValidator = (gap: string): NullHandling => ({ notNull: false, gap })
    if (member.kind === 'class' || this.#obstacle() !== undefined) return { notNull: false }
    const verdictOnNull = acceptsNull(constraint)
    if (verdictOnNull === undefined && constraint.composition)
      return leftToValidator('null is left to a custom validator')
    if (verdictOnNull !== false) return { notNull: false }
    if (!this.wasNullable) return { notNull: !member.condition }
    if (this.columns.some(({ isDeleteDate }) => isDeleteDate))
      return leftToValidator('a row that is not deleted has no delete date')
    if (this.#storesValidValueAsNull()) return leftToValidator('a transformer stores a valid value as NULL')
    if (mayBeAbsent) return leftToValidator('its embedded object may be absent, so its column stays nullable')
    // These get a CHECK in the place of NOT NULL. A NOT NULL join column would make TypeORM 1 delete orphaned rows, and
    // NOT NULL cannot be limited to the rows of one subclass, or to those that meet a condition.
    if (this.#relation || this.#isForSubclasses || member.condition) return { notNull: false, needsCheck: true }
    return { notNull: true }
  }

  #storesValidValueAsNull(): boolean {
    const column = this.columns[0]!
    const value = this.#relation || !column.transformer ? UNKNOWN : this.#modelOf(column).valueStoredAsNull
    if (value === UNKNOWN) return false
    const facts = this.member.rules.flatMap(({ constraint }) => [
      ...factsOf(constraint),
      ...((typeof value === 'string' && constraint.implies?.ofText) || []),
    ])
    return predicateOf(facts)(value, systemClock)
  }

  #presence(): Condition {
    if (this.#relation && rootOf(this.#relation.inverseEntityMetadata) === this.table) {
      return unsaid('TypeORM inserts a row that refers to its own table first, and sets the reference afterwards')
    }
    return allOf(...this.columns.map((column) => this.#on(column, ({ sql }) => exactly(`${sql} IS NOT NULL`))))
  }

  #valueCondition(): Condition {
    const { constraint, shape, member, mayBeAbsent } = this
    const column = this.columns[0]!
    const isRelation = shape.slots.get(member.name)?.kind === 'relation'
    const onValue = (write: (column: SqlColumn, dialect: Dialect) => Condition): Condition =>
      isRelation ? unsaid('the column holds only the related row’s key') : this.#onValueOf(column, write)
    const condition = conditionOf(constraint, {
      fact: (fact) => {
        if (fact.kind === 'required') return ALWAYS
        if (fact.kind === 'test') return ONLY_CODE
        const write = (target: SqlColumn, dialect: Dialect): Condition => conditionOfFact(fact, target, dialect)
        return isRelation && fact.kind === 'absent' ? this.#on(column, write) : onValue(write)
      },
      custom: (custom) => onValue((target, dialect) => customCondition(custom, target, dialect)),
    })
    // The SQL of a built-in constraint lets null pass by itself. A negation or a user's SQL may not, and then null has
    // to be allowed in so many words.
    const isPlain = conjunctsOf(constraint).every(({ meaning, composition }) => meaning ?? composition?.mode === 'and')
    const mayRefuseNull =
      !isPlain && (constraint.composition !== undefined || mayBeAbsent) && condition.sql !== undefined
    return mayRefuseNull
      ? anyOf(
          this.#on(column, ({ sql }) => exactly(`${sql} IS NULL`)),
          condition,
        )
      : condition
  }

  #rowCondition(): Condition {
    const { constraint } = this
    const condition = conditionOf(constraint, {
      fact: (fact) => (fact.kind === 'compare' ? this.#comparison(fact) : ONLY_CODE),
      custom: () => ONLY_CODE,
    })
    const negates = ({ composition }: typeof constraint): boolean =>
      composition?.mode === 'all-false' || !!composition?.parts.some(negates)
    return loosely(
      condition,
      negates(constraint) ? 'a negated comparison with null is left to the validator' : undefined,
    )
  }

  #comparison({ left, operator, right }: Extract<Fact, { kind: 'compare' }>): Condition {
    const [a, b] = [left, right].map((name) => this.shape.slots.get(name))
    if (a?.kind !== 'column' || b?.kind !== 'column' || a.column.isVirtualProperty || b.column.isVirtualProperty) {
      return unsaid('one of the properties has no column of its own')
    }
    const [first, second] = [a.column, b.column].map((column) => tableColumnOf(column, this.table))
    return this.#onValueOf(first!, (one, dialect) =>
      this.#onValueOf(second!, (other) => {
        const areSameTemporal =
          one.kind === 'temporal' && this.#modelOf(first!).typeName === this.#modelOf(second!).typeName
        if (areSameTemporal || (isNumeric(one) && isNumeric(other))) return dialect.compare(one, operator, other)
        return unsaid('the columns are neither both numbers nor dates of one type')
      }),
    )
  }

  /** The CHECK of a rule under `When` has to pass the rows that do not meet the condition. */
  #rowsOutsideCondition(): Condition[] {
    const { shape, member } = this
    const match = member.condition?.match
    if (!match) return []
    const conditions = Object.entries(match).map(([name, wanted]) => {
      const slot = slotAt(shape, name)
      const isOwn = slot?.kind === 'column' && !slot.column.isVirtualProperty && !slot.column.asExpression
      if (!isOwn) return unsaid('a property of the condition has no column of its own')
      return this.#on(tableColumnOf(slot.column, this.table), ({ metadata }, dialect) =>
        meeting({ column: metadata, wanted }, this.#modelOf, dialect),
      )
    })
    return [not(allOf(...conditions))]
  }

  /**
   * Under single-table inheritance, the CHECK of a subclass's rule has to pass the rows of the table's other entities.
   */
  #rowsOfOtherEntities(): Condition {
    const values = this.entities.map(({ discriminatorValue }) => discriminatorValue)
    return not(this.#on(this.table.discriminatorColumn!, (column, dialect) => oneOf(values, column, dialect)))
  }

  #onValueOf(column: ColumnMetadata, write: (column: SqlColumn, dialect: Dialect) => Condition): Condition {
    return column.transformer
      ? unsaid('a transformer changes the value on its way to the column')
      : this.#on(column, write)
  }

  /** Has `write` make a condition on the column, unless this database can have no CHECK on it. */
  #on(metadata: ColumnMetadata, write: (column: SqlColumn, dialect: Dialect) => Condition): Condition {
    const dialect = this.#dialect
    if (!dialect) return NO_DIALECT
    const barrier = dialect.barrierTo?.(metadata)
    if (barrier !== undefined) return unsaid(barrier)
    const model = this.#modelOf(metadata)
    return write({ metadata, model, sql: dialect.quote(metadata.databaseName), kind: model.kind }, dialect)
  }
}
