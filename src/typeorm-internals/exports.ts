import * as exported from 'typeorm'

/**
 * TypeORM's exports, as one object. A front end may replace TypeORM with its shim, which has only the decorators, and a
 * bundler would then fail on a named import of anything else.
 */
export const typeorm: typeof exported = exported
