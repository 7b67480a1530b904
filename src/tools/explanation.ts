/** One rule of one entity, and how it is enforced. */
export interface ExplainedConstraint {
  /** The entity's name. A rule that several entities of one table inherit is listed under the first of them. */
  readonly entity: string
  /** The name of the entity's table. */
  readonly table: string
  /** The class that has the decorator, which may be one that the entity extends or embeds. */
  readonly declaredBy: string
  /**
   * The path of the property, such as `engine.power`. It is empty for a class-level rule that is reported on no
   * property.
   */
  readonly property: string
  /** The constraint's name, such as `Min`. */
  readonly constraint: string
  /** The name with its attributes, such as `Min(2)`. */
  readonly declaration: string
  /**
   * What stops a write that breaks the rule. `none` means that nothing does, most often because the rule is in none of
   * the plugin's groups. Such a rule can still be checked by `validate`, and under `withValidationOptions`.
   */
  readonly enforcedBy: 'validator' | 'database' | 'both' | 'none'
  /**
   * How much of the rule the database enforces, for raw SQL too. With `partial` it refuses only some of the bad values,
   * and `reason` says why. Our SQL is never stricter than the validator.
   */
  readonly database: 'full' | 'partial' | 'none'
  /** Whether the rule makes its column NOT NULL. */
  readonly notNull: boolean
  /** The rule's CHECK constraint, if it has one. */
  readonly check?: { readonly name: string; readonly expression: string }
  /** For a `UniqueValue`, the unique key that enforces it, if there is one. */
  readonly unique?: {
    /** The name of the index that this package adds. It is absent if the key is one that the entity declares. */
    readonly name?: string
    /** The names of the key's columns in the database. */
    readonly columns: readonly string[]
    /** For a partial index, the SQL that picks its rows. */
    readonly where?: string | undefined
    /** The SQL of each part of the key, where that is not just the columns. */
    readonly expressions?: readonly string[]
    /** Present if the index takes two nulls for duplicates, by PostgreSQL's `NULLS NOT DISTINCT`. */
    readonly nullsDistinct?: false
  }
  /**
   * The triggers that enforce `Immutable` or `Transitions` under the plugin's option `triggers: true`. Each refuses the
   * rows for which its `condition` is true.
   */
  readonly triggers?: readonly { readonly name: string; readonly event: string; readonly condition: string }[]
  /** Present if no decorator declares the rule, and it comes from the column's definition under `columns: true`. */
  readonly fromColumn?: true
  /** Why the database does not enforce all of the rule. It is absent if `database` is `full`. */
  readonly reason?: string
  /**
   * A likely mistake. For example, the rule is at odds with its column's type, length, precision, default, nullability
   * or keys, or names a property that does not exist.
   */
  readonly warning?: string
}

/** What `explain` says about the rules of a data source. */
export interface Explanation {
  /**
   * The kind of SQL that the CHECKs are written in. It is `null` for a database that this package writes no CHECKs for.
   */
  readonly dialect: 'sqlite' | 'postgres' | 'mariadb' | 'mysql' | null
  /** One entry for each declared rule, followed by those that come from the columns under `columns: true`. */
  readonly constraints: readonly ExplainedConstraint[]
  /** Says which of the plugin's features this database does not get. It is present only if `dialect` is `null`. */
  readonly warning?: string
  /**
   * Warnings about rules that no write checks: class-validator decorators that the plugin has not been set up to read,
   * rules in a group that it has not been given, and rules that name a value which their enum column lacks. The property is absent if there are none.
   */
  readonly warnings?: readonly string[]
}

export function enforcedBy(
  isValidated: boolean,
  database: ExplainedConstraint['database'],
): ExplainedConstraint['enforcedBy'] {
  if (database === 'none') return isValidated ? 'validator' : 'none'
  return isValidated ? 'both' : 'database'
}
