export interface ExplainedConstraint {
  readonly entity: string
  readonly table: string
  /** The class that has the decorator, which may be one that the entity extends or embeds. */
  readonly declaredBy: string
  /** Empty for a class-level rule that is reported on no property. */
  readonly property: string
  /** The constraint's name. */
  readonly constraint: string
  /** The name with its attributes, such as `Min(2)`. */
  readonly declaration: string
  /** `none` is a rule that no configured group reaches. It is still checked by `validate`, and under `withValidationOptions`. */
  readonly enforcedBy: 'validator' | 'database' | 'both' | 'none'
  /** How much of the rule the database holds. It is never stricter than the validator. */
  readonly database: 'full' | 'partial' | 'none'
  readonly notNull: boolean
  readonly check?: { readonly name: string; readonly expression: string }
  /** The unique key that holds it. Only one that we bring has a name here. */
  readonly unique?: {
    readonly name?: string
    readonly columns: readonly string[]
    readonly where?: string | undefined
    /** The SQL of each part of the key, where that is not just the columns. */
    readonly expressions?: readonly string[]
    readonly nullsDistinct?: false
  }
  /** Under `triggers: true`. Each refuses the rows for which its condition is true. */
  readonly triggers?: readonly { readonly name: string; readonly event: string; readonly condition: string }[]
  /** Only for a rule that comes from the column's definition, under `columns: true`. */
  readonly fromColumn?: true
  /** Why the database does not hold all of it. */
  readonly reason?: string
  /** Where the rule is at odds with the column's type, length, precision, default, nullability or keys, or names a property that is not there. */
  readonly warning?: string
}

export interface Explanation {
  /** The kind of SQL that CHECKs are written in. None for a driver that gets no CHECKs. */
  readonly dialect: 'sqlite' | 'postgres' | 'mariadb' | 'mysql' | null
  readonly constraints: readonly ExplainedConstraint[]
  /** Only for a driver with no dialect: what the options ask for and it does not get. */
  readonly warning?: string
  /** Only where no write checks some rules: those of class-validator, or of a group that the plugin has not been given. */
  readonly warnings?: readonly string[]
}

export function enforcedBy(
  isValidated: boolean,
  database: ExplainedConstraint['database'],
): ExplainedConstraint['enforcedBy'] {
  if (database === 'none') return isValidated ? 'validator' : 'none'
  return isValidated ? 'both' : 'database'
}
