import { ValidationException } from '../../exceptions.js'
import type { Builder } from './builder.js'
import type { Criteria } from './write.js'

interface UpdateBuilder extends Builder {
  createWhereExpression(): string
  createCteExpression(): string
  createOrderByExpression(): string
  createLimitExpression(): string
  replacePropertyNamesForTheWholeQuery(sql: string): string
  getParameters(): Record<string, unknown>
}

/** Which rows an update builder is about, in the SQL that it will send. */
export function criteriaOf(updating: Builder): Criteria {
  const builder = updating as UpdateBuilder
  const withColumnNames = (sql: string): string => builder.replacePropertyNamesForTheWholeQuery(sql)
  const preamble = withColumnNames(builder.createCteExpression())
  if (/\b(?:INSERT\s+INTO|UPDATE\s+\S+\s+SET|DELETE\s+FROM)\b/i.test(preamble)) {
    throw new ValidationException(
      'A rule needs the rows of this update, and finding them would run a common table expression that writes. Send that as a statement of its own',
    )
  }
  const limit = builder.createLimitExpression()
  return {
    preamble,
    where: withColumnNames(builder.createWhereExpression()).replace(/^ WHERE /, '') || '1 = 1',
    limit: limit ? withColumnNames(builder.createOrderByExpression()) + limit : undefined,
    parameters: builder.getParameters(),
  }
}
