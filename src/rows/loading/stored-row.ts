import type { EntityMetadata, ObjectLiteral } from 'typeorm'
import type { ColumnModels } from '../../columns/model.js'
import { display } from '../../messages/display.js'
import { loadingSqlOf } from '../../typeorm-internals/column-selection.js'
import type { ColumnMetadata } from '../../typeorm-internals/metadata.js'
import { hasIdProperty, holderOf, lazyStorageOf, withValueAt } from '../../typeorm-internals/writes/relations.js'
import type { Raw } from './paging.js'

/** Which columns of which table a query reads. The key and the discriminator are always among them. */
export class Selection {
  readonly columns: readonly ColumnMetadata[]
  readonly #aliases: ReadonlyMap<string, string>

  constructor(
    readonly table: EntityMetadata,
    wanted: readonly ColumnMetadata[],
    readonly modelOf: ColumnModels,
  ) {
    const all = [...table.primaryColumns, ...(table.discriminatorColumn ? [table.discriminatorColumn] : []), ...wanted]
    this.columns = [...new Map(all.map((column) => [column.databaseName, column])).values()]
    this.#aliases = new Map(this.columns.map(({ databaseName }, i) => [databaseName, `c${i}`]))
  }

  aliasOf({ databaseName }: ColumnMetadata): string | undefined {
    return this.#aliases.get(databaseName)
  }

  /** What the query must select, each under its alias. `nameOf` gives a column's name as that query has to write it. */
  expressions(nameOf: (column: ColumnMetadata) => string): [sql: string, alias: string][] {
    return this.columns.map((column) => [
      `(${loadingSqlOf(this.table, column, nameOf(column))})`,
      this.aliasOf(column)!,
    ])
  }
}

/**
 * A row that a query of ours has read, for `audit` or for a rule. Its values are those that TypeORM would load. TypeORM's
 * own `find` will not do: it runs listeners, joins eager relations, and leaves out soft-deleted rows and `select: false` columns.
 */
export class StoredRow {
  constructor(
    /** The driver's row, which also has whatever else the query has selected. */
    readonly raw: Raw,
    readonly selection: Selection,
  ) {}

  /** The row's class, in a table that several share. */
  get entity(): EntityMetadata {
    const { table } = this.selection
    if (!table.discriminatorColumn) return table
    const discriminator = display(this.rawValue(table.discriminatorColumn))
    return table.childEntityMetadatas.find((child) => String(child.discriminatorValue) === discriminator) ?? table
  }

  /** A column's value as the driver returned it, or `undefined` if the column was not read. */
  rawValue(column: ColumnMetadata): unknown {
    const alias = this.selection.aliasOf(column)
    return alias && this.raw[alias]
  }

  /** A column's value as TypeORM would put it on the entity. */
  value(column: ColumnMetadata, raw = this.rawValue(column)): unknown {
    return this.selection.modelOf(column).hydrate(raw)
  }

  /** The row as `save` would load it: an instance whose relations have only their keys. No listener runs. */
  toEntity(): object {
    const { entity } = this
    const instance = entity.create(undefined, { fromDeserializer: true }) as ObjectLiteral
    for (const column of entity.columns.filter((other) => this.rawValue(other) !== undefined)) {
      const value = this.value(column)
      const { relationMetadata: relation, referencedColumn } = column
      if (!relation || hasIdProperty(column)) withValueAt(instance, column, value)
      if (!relation || !referencedColumn) continue

      const name = relation.isLazy ? lazyStorageOf(relation.propertyName) : relation.propertyName
      const otherKeys = holderOf(column, instance)?.[name] as object | undefined
      const related =
        this.rawValue(column) === null ? null : { ...otherKeys, ...(referencedColumn.createValueMap(value) as object) }
      withValueAt(instance, column, related, name)
    }
    return instance
  }
}
