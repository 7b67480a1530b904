import * as exported from 'typeorm'

/** A front end may put TypeORM's shim in its place, which has decorators alone. A bundler would refuse these by name. */
export const typeorm: typeof exported = exported
