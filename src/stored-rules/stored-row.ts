import type { EntityMetadata, ObjectLiteral } from 'typeorm'
import type { ColumnModels } from '../columns/model.js'
import { display } from '../messages/display.js'
import { UNKNOWN } from '../metadata/unknown.js'
import type { Raw } from '../rows/paging.js'
import type { ColumnMetadata } from '../typeorm-internals/metadata.js'
import { hasIdProperty, lazyStorageOf, withValueAt } from '../typeorm-internals/writes/relations.js'
import { type Cell, type Content, isContent, textOfKey } from './cells.js'

/** Which columns of which table a query reads. The key and the discriminator are always among them. */
export class Selection {
  readonly columns: readonly ColumnMetadata[]
  readonly aliases: ReadonlyMap<string, string>

  constructor(
    readonly table: EntityMetadata,
    wanted: readonly ColumnMetadata[],
    readonly modelOf: ColumnModels,
  ) {
    const all = [...table.primaryColumns, ...(table.discriminatorColumn ? [table.discriminatorColumn] : []), ...wanted]
    this.columns = [...new Map(all.map((column) => [column.databaseName, column])).values()]
    this.aliases = new Map(this.columns.map(({ databaseName }, i) => [databaseName, `c${i}`]))
  }
}

export class StoredRow {
  readonly #raw: Raw
  readonly #selection: Selection

  constructor(raw: Raw, selection: Selection) {
    this.#raw = raw
    this.#selection = selection
  }

  get key(): string {
    return textOfKey(this.#selection.table.primaryColumns.map((column) => (this.cell(column) as Content | null)?.value))
  }

  get entity(): EntityMetadata {
    const { table } = this.#selection
    const cell = table.discriminatorColumn && this.cell(table.discriminatorColumn)
    const discriminator = cell && isContent(cell) ? display(cell.parameter) : undefined
    return table.childEntityMetadatas.find((child) => String(child.discriminatorValue) === discriminator) ?? table
  }

  cell(column: ColumnMetadata): Cell {
    const parameter = this.#raw[this.#selection.aliases.get(column.databaseName)!]
    if (parameter === null || parameter === undefined) return parameter === null ? null : UNKNOWN
    return { value: this.#selection.modelOf(column).hydrate(parameter), parameter }
  }

  /** As `save` loads it: an instance whose relations have their keys alone. No listener runs. */
  toEntity(): object {
    const { entity } = this
    const instance = entity.create(undefined, { fromDeserializer: true }) as ObjectLiteral
    for (const column of entity.columns) {
      const cell = this.cell(column)
      if (typeof cell === 'symbol') continue
      const value = cell ? cell.value : this.#selection.modelOf(column).hydrate(null)
      const { relationMetadata: relation, referencedColumn, embeddedMetadata } = column
      if (!relation || hasIdProperty(column)) withValueAt(instance, column, value)
      if (!relation || !referencedColumn) continue
      const name = relation.isLazy ? lazyStorageOf(relation.propertyName) : relation.propertyName
      const holder =
        embeddedMetadata?.parentPropertyNames.reduce(
          (outer, step) => (outer[step] ??= {}) as ObjectLiteral,
          instance,
        ) ?? instance
      holder[name] = cell && { ...(holder[name] as object), ...(referencedColumn.createValueMap(value) as object) }
    }
    return instance
  }
}
