import type { EntityMetadata } from 'typeorm'
import type { ColumnModels } from '../columns/model.js'
import { familyOf, rootOf } from '../entities/inheritance.js'
import { columnsAt, propertyPathOf } from '../entities/property-columns.js'
import type { Match, StoredRuleDeclaration } from '../metadata/constraint.js'
import { mistakeAt } from '../metadata/markers.js'
import { hierarchyOf } from '../metadata/types.js'
import type { Dialect } from '../schema/dialects/dialect.js'
import { type Requirement, selecting } from '../schema/match-sql.js'
import { holderPathOf, type Placement, qualifiedPathOf } from '../schema/placements.js'
import { groupedBy } from '../support.js'
import type { ColumnMetadata } from '../typeorm-internals/metadata.js'
import type { Change, ExistsRule, Resolved, StoredRule, UniqueRule } from './rule.js'
import { ofClasses } from './schema/subject.js'
import { withTriggers } from './schema/triggers.js'
import { uniquenessOf } from './schema/unique-index.js'

interface ResolveSettings {
  readonly modelOf: ColumnModels
  readonly dialect: Dialect | undefined
  readonly options: { readonly triggers: boolean; readonly ddlVersion: 1 | 2 }
}

type Declared<Name> = Extract<StoredRuleDeclaration, { name: Name }>

/**
 * Turns one declaration into the rules that writes are judged by. There is one, except for `Immutable` on a class.
 *
 * It throws if an option names a property that has no column, or if the rule stands where it means nothing.
 */
export function storedRulesOf(placement: Placement, settings: ResolveSettings): StoredRule[] {
  return new Resolver(placement, placement.constraint.storedRule!, settings).rules()
}

class Resolver {
  readonly #placement: Placement
  readonly #declaration: StoredRuleDeclaration
  readonly #entity: EntityMetadata
  readonly #modelOf: ColumnModels
  readonly #dialect: Dialect
  readonly #options: ResolveSettings['options']
  /** The path of the embedded object that has the rule. A property that an option names is looked for there first. */
  readonly #holder: readonly string[]

  constructor(
    placement: Placement,
    declaration: StoredRuleDeclaration,
    { modelOf, dialect, options }: ResolveSettings,
  ) {
    this.#placement = placement
    this.#declaration = declaration
    this.#entity = placement.entities[0]!
    this.#modelOf = modelOf
    this.#options = options
    this.#holder = holderPathOf(placement)
    if (!dialect) throw this.#mistake('needs SQLite, PostgreSQL, MariaDB or MySQL 8')
    this.#dialect = dialect
  }

  rules(): StoredRule[] {
    const declaration = this.#declaration
    if (declaration.name === 'UniqueValue') return [this.#uniqueValue(declaration)]
    if (declaration.name === 'Exists') return [this.#exists(declaration)]
    const changes = declaration.name === 'Immutable' ? this.#immutable(declaration) : [this.#transitions(declaration)]
    return withTriggers(changes, this.#options.triggers, this.#modelOf, this.#dialect)
  }

  #uniqueValue({ scope: names, ignoreDeleted, where, ignoreCase, nullsDistinct }: Declared<'UniqueValue'>): UniqueRule {
    const resolved = this.#onProperty(names)
    const { columns, table } = resolved
    const { entities } = this.#placement
    const scope = resolved.scope.filter((column) => !columns.includes(column))
    const all = [...columns, ...scope]
    if (ignoreDeleted && !this.#entity.deleteDateColumn)
      throw this.#mistake('has ignoreDeleted, but the entity has no delete date')
    if (all.some(({ isArray }) => isArray)) throw this.#mistake('cannot compare arrays')
    const folded = ignoreCase ? columns.filter((column) => ['text', 'padded'].includes(this.#modelOf(column).kind)) : []
    if (ignoreCase && folded.length === 0) throw this.#mistake('has ignoreCase, but its column does not hold text')

    const nullsAreEqual = !nullsDistinct && all.some(({ isNullable }) => isNullable)
    // Under single-table inheritance, rows of the classes that lack the rule must not compete. They would if they use
    // the same column. They would also if nulls are equal, since they all have null in a subclass's own columns.
    const wouldBindOthers = isShared(columns, entities) || (nullsAreEqual && entities.length < familyOf(table).length)
    const among = [
      ...(ignoreDeleted ? notDeleted(this.#entity) : []),
      ...(wouldBindOthers ? [ofClasses(entities)] : []),
      // These are sorted by column, so that reordering the keys of `where` does not produce a migration.
      ...this.#requirements(this.#entity, where, this.#holder).sort((a, b) =>
        a.column.databaseName < b.column.databaseName ? -1 : 1,
      ),
    ]
    const filter = selecting(among, this.#modelOf, this.#dialect)
    if (filter.gap !== undefined) throw this.#mistake(`has a where that SQL cannot say: ${filter.gap}`)
    const rule = { ...resolved, scope, among, key: { columns: all, folded, nullsAreEqual, filter: filter.sql } }
    const hasOnlyOldOptions = !ignoreCase && !nullsAreEqual && Object.keys(where).length === 0
    const compatibility = { hasOnlyOldOptions, ddlVersion: this.#options.ddlVersion }
    return { ...rule, name: 'UniqueValue', ...uniquenessOf(rule, compatibility, this.#modelOf, this.#dialect) }
  }

  #exists({ scope, where }: Declared<'Exists'>): ExistsRule {
    const resolved = this.#onProperty(scope)
    const reference = referenceOf(resolved.columns, this.#entity, resolved.path.join('.'))
    if (!reference) throw this.#mistake('belongs on a relation that has a join column, or on that column')
    const { target } = reference
    const targetScope = scope.flatMap((name) => this.#named(target, name, 'scope'))
    if (targetScope.length !== resolved.scope.length)
      throw this.#mistake(`has a scope whose columns differ from those of ${target.name}`)
    const requirements = [
      ...this.#requirements(target, where),
      ...notDeleted(target),
      ...(rootOf(target) === target ? [] : [ofClasses(familyOf(target))]),
    ]
    return { ...resolved, ...reference, name: 'Exists', targetScope, requirements }
  }

  #transitions(declaration: Declared<'Transitions'>): Change {
    const resolved = this.#onProperty()
    if (resolved.columns.length > 1) throw this.#mistake('belongs on a property that has one column')
    return { ...resolved, ...declaration }
  }

  #immutable({ except }: Declared<'Immutable'>): Change[] {
    const placement = this.#placement
    if (placement.member.kind !== 'class') {
      if (except.length > 0) throw this.#mistake('takes except only on a class')
      return [{ ...this.#onProperty(), name: 'Immutable', freezesNull: false }]
    }
    const free = except.flatMap((name) => this.#named(this.#entity, name, 'except', this.#holder))
    const isFrozen = (column: ColumnMetadata): boolean =>
      !changesUnasked(column) && !free.some(({ databaseName }) => databaseName === column.databaseName)
    const own = placement.entities.flatMap((entity) =>
      placement.path.length > 0 ? columnsAt(entity, placement.path.join('.')) : entity.columns,
    )
    const frozen = new Map(own.filter(isFrozen).map((column) => [column.databaseName, column]))
    return [...groupedBy(frozen.values(), propertyPathOf)].map(([path, columns]) => ({
      name: 'Immutable',
      freezesNull: true,
      placement,
      table: rootOf(this.#entity),
      path: path.split('.'),
      columns,
      scope: [],
    }))
  }

  #onProperty(scopeNames: readonly string[] = []): Resolved {
    const placement = this.#placement
    const { member, constraint, path } = placement
    const isOnValue = member.kind !== 'class' && member.rules.some((other) => other.constraint === constraint)
    const columns = isOnValue ? columnsAt(this.#entity, path.join('.')) : []
    if (columns.length === 0) throw this.#mistake('belongs on a property that has a column')
    const scope = scopeNames.flatMap((name) => this.#named(this.#entity, name, 'scope', this.#holder))
    return { placement, table: rootOf(this.#entity), path, columns, scope }
  }

  #requirements(owner: EntityMetadata, where: Match, within?: readonly string[]): Requirement[] {
    return Object.entries(where).map(([name, wanted]) => {
      const [column, ...others] = this.#named(owner, name, 'where', within)
      if (others.length > 0) throw this.#mistake(`names "${name}" in where, which has several columns`)
      return { column: column!, wanted }
    })
  }

  #named(owner: EntityMetadata, name: string, option: string, within?: readonly string[]): ColumnMetadata[] {
    const found = columnsAt(owner, name, within)
    if (found.length === 0) throw this.#mistake(`names "${name}" in ${option}, which is no column of ${owner.name}`)
    return found
  }

  #mistake(problem: string): Error {
    return mistakeAt(qualifiedPathOf(this.#placement), `@${this.#declaration.name} ${problem}`)
  }
}

/**
 * Whether TypeORM or the database changes the column without being asked, so that `Immutable` on a class must leave it
 * free. A generated key does not count: once it has been made, only a caller changes it.
 */
const changesUnasked = (column: ColumnMetadata): boolean =>
  [
    column.isCreateDate,
    column.isUpdateDate,
    column.isDeleteDate,
    column.isVersion,
    column.isTreeLevel,
    column.isNestedSetLeft,
    column.isNestedSetRight,
    column.isMaterializedPath,
    column.isVirtualProperty,
    column.asExpression,
  ].some(Boolean)

const notDeleted = ({ deleteDateColumn: column }: EntityMetadata): Requirement[] =>
  column ? [{ column, wanted: null }] : []

/**
 * Whether another entity of the same table uses the column without having the rule. The root entity's metadata also
 * lists the columns of its subclasses, so for the root this goes by the class that declares the column.
 */
function isShared([column]: readonly ColumnMetadata[], entities: readonly EntityMetadata[]): boolean {
  const root = rootOf(entities[0]!)
  const declarer: unknown = column!.embeddedMetadata ? undefined : column!.target
  return familyOf(root)
    .filter((other) => !entities.includes(other))
    .some((other) =>
      other === root
        ? declarer === undefined || (hierarchyOf(root.target) as unknown[]).includes(declarer)
        : other.findColumnWithDatabaseName(column!.databaseName),
    )
}

/** What a property refers to, by its relation or else by a foreign key that includes its columns. */
function referenceOf(
  columns: readonly ColumnMetadata[],
  entity: EntityMetadata,
  path: string,
): Pick<ExistsRule, 'target' | 'columns' | 'referenced'> | undefined {
  const relation =
    entity.findRelationWithPropertyPath(path) ?? (columns.length === 1 ? columns[0]!.relationMetadata : undefined)
  if (relation?.isWithJoinColumn) {
    const { inverseEntityMetadata: target, joinColumns } = relation
    return { target, columns: joinColumns, referenced: joinColumns.map(({ referencedColumn }) => referencedColumn!) }
  }
  const key = rootOf(entity).foreignKeys.find(({ columnNames }) =>
    columns.every(({ databaseName }) => columnNames.includes(databaseName)),
  )
  return key && { target: key.referencedEntityMetadata, columns: key.columns, referenced: key.referencedColumns }
}
