import { randomBytes } from 'node:crypto'
import { type DataSource, EntitySchema, type EntitySchemaColumnOptions } from 'typeorm'
import { buildValidatorFactory, ConstraintMapping } from 'typeorm-bean-validation'

export type Columns = Record<string, readonly [string | EntitySchemaColumnOptions, ...any[]]>

/** An entity with nullable columns, each given as its type and its constraints, and the options that apply them. */
export function tableOf(columns: Columns, classLevel: any[] = [], name = 'sample') {
  const mapping = new ConstraintMapping()
  const definitions: Record<string, EntitySchemaColumnOptions> = { id: { type: 'int', primary: true, generated: true } }
  for (const [property, [type, ...constraints]] of Object.entries(columns)) {
    definitions[property] = { nullable: true, ...(typeof type === 'string' ? { type: type as any } : type) }
    mapping
      .type(name)
      .property(property)
      .constraint(...constraints)
  }
  mapping.type(name).constraint(...classLevel)
  const entity = new EntitySchema<any>({ name, columns: definitions })
  return { entity, mapping, options: { validatorFactory: buildValidatorFactory({ mappings: [mapping] }) } }
}

/** A transformer that stores the same text differently each time, as encryption does. */
export const salted = {
  to: (text: string) => text && `${randomBytes(4).toString('hex')}${text}`,
  from: (text: string) => text?.slice(8),
}

/** What `migration:generate` would write. */
export async function pendingChanges(dataSource: DataSource) {
  const { upQueries, downQueries } = await dataSource.driver.createSchemaBuilder().log()
  return { up: upQueries.map(({ query }) => query), down: downQueries.map(({ query }) => query).reverse() }
}

/** Whether the database takes a row that the validator has not seen. */
export function isStorable(dataSource: DataSource, entity: any, row: object): Promise<boolean> {
  return dataSource
    .createQueryBuilder()
    .insert()
    .into(entity)
    .values({ ...row })
    .callListeners(false)
    .updateEntity(false)
    .execute()
    .then(
      () => true,
      (error) => (error.violations ? false : Promise.reject(error)),
    )
}
