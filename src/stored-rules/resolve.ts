import type { EntityMetadata } from 'typeorm'
import type { ColumnModels } from '../columns/model.js'
import { familyOf, rootOf } from '../entities/inheritance.js'
import { columnsAt } from '../entities/property-columns.js'
import { mistakeAt } from '../metadata/markers.js'
import { hierarchyOf } from '../metadata/types.js'
import type { Dialect } from '../schema/dialects/dialect.js'
import { type Requirement, selecting } from '../schema/match-sql.js'
import type { Placement } from '../schema/placements.js'
import type { ColumnMetadata } from '../typeorm-internals/metadata.js'
import type { ExistsRule, StoredRule } from './rule.js'
import { uniquenessOf } from './unique-index.js'

/** Throws for a name that is no column's, or a rule that stands where it means nothing. */
export function storedRuleOf(
  placement: Placement,
  modelOf: ColumnModels,
  dialect: Dialect | undefined,
): StoredRule | undefined {
  const { entities, path, member, constraint } = placement
  const rule = constraint.storedRule
  if (!rule) return undefined
  const entity = entities[0]!
  const table = rootOf(entity)
  const mistake = (problem: string): Error => mistakeAt([entity.name, ...path].join('.'), `@${rule.name} ${problem}`)
  const named = (
    owner: EntityMetadata,
    name: string,
    option: string,
    within: readonly string[] = [],
  ): ColumnMetadata[] => {
    const found = columnsAt(owner, name, within)
    if (found.length === 0) throw mistake(`names "${name}" in ${option}, which is no column of ${owner.name}`)
    return found
  }

  const isOnValue = member.kind !== 'class' && member.rules.some((other) => other.constraint === constraint)
  const columns = isOnValue ? columnsAt(entity, path.join('.')) : []
  if (columns.length === 0) throw mistake('belongs on a property that has a column')
  if (!dialect) throw mistake('needs SQLite, PostgreSQL, MariaDB or MySQL 8')
  const scope = 'scope' in rule ? rule.scope.flatMap((name) => named(entity, name, 'scope', path.slice(0, -1))) : []
  const resolved = { placement, table, columns, scope }

  if (rule.name === 'UniqueValue') {
    if (rule.ignoreDeleted && !entity.deleteDateColumn)
      throw mistake('has ignoreDeleted, but the entity has no delete date')
    if ([...columns, ...scope].some(({ isArray }) => isArray)) throw mistake('cannot compare arrays')
    const among = [
      ...(rule.ignoreDeleted ? notDeleted(entity) : []),
      ...(isShared(columns, entities) ? ofClasses(entities) : []),
    ]
    const key = {
      ...resolved,
      scope: scope.filter((column) => !columns.includes(column)),
      among,
      filter: selecting(among, modelOf, dialect).sql,
    }
    return { ...key, name: rule.name, uniqueness: uniquenessOf(key, dialect.name) }
  }
  if (rule.name !== 'Exists') {
    if (rule.name === 'Transitions' && columns.length > 1) throw mistake('belongs on a property that has one column')
    return { ...resolved, ...rule }
  }

  const reference = referenceOf(columns, entity, path.join('.'))
  if (!reference) throw mistake('belongs on a relation that has a join column, or on that column')
  const { target } = reference
  const targetScope = rule.scope.flatMap((name) => named(target, name, 'scope'))
  if (targetScope.length !== scope.length)
    throw mistake(`has a scope whose columns differ from those of ${target.name}`)
  const where = Object.entries(rule.where).map(([name, wanted]) => {
    const [column, ...others] = named(target, name, 'where')
    if (others.length > 0) throw mistake(`names "${name}" in where, which has several columns`)
    return { column: column!, wanted }
  })
  const requirements = [
    ...where,
    ...notDeleted(target),
    ...(rootOf(target) === target ? [] : ofClasses(familyOf(target))),
  ]
  return { ...resolved, ...reference, name: rule.name, targetScope, requirements }
}

const notDeleted = ({ deleteDateColumn: column }: EntityMetadata): Requirement[] =>
  column ? [{ column, wanted: null }] : []

const ofClasses = (entities: readonly EntityMetadata[]): Requirement[] => [
  {
    column: rootOf(entities[0]!).discriminatorColumn!,
    wanted: entities.map(({ discriminatorValue }) => discriminatorValue),
  },
]

/** Whether an entity of the same table has these columns, and not the rule. A root also lists its subclasses' columns. */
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
