import type { EntityPersistExecutor } from 'typeorm/persistence/EntityPersistExecutor.js'
import type { SubjectExecutor } from 'typeorm/persistence/SubjectExecutor.js'
import { applicationRequire } from '../../platform.js'
import { typeorm } from '../exports.js'
import { unsupported } from '../version.js'
import files from './persistence-files.cjs'

interface Persistence {
  readonly EntityPersistExecutor: typeof EntityPersistExecutor
  readonly SubjectExecutor: typeof SubjectExecutor
  /**
   * TypeORM also exports this class. Comparing the two shows whether the files come from the application's copy of
   * TypeORM.
   */
  readonly SubjectWithoutIdentifierError: unknown
}

const FILES = [
  'error/SubjectWithoutIdentifierError',
  'persistence/EntityPersistExecutor',
  'persistence/SubjectExecutor',
]

/**
 * Loads the files from the application's `node_modules`. A bundle that treats `typeorm` as external may still hold
 * copies of its inner files, and those copies are not the ones that run.
 */
const outsideBundle = (): object =>
  Object.assign({}, ...FILES.map((file) => applicationRequire()(`typeorm/${file}.js`) as object)) as object

/** The classes behind `save`, which TypeORM does not export. */
export function loadPersistence(): Persistence {
  let cause: unknown
  for (const load of [() => files.requirePersistence(), outsideBundle]) {
    try {
      const loaded = load() as Persistence
      if (loaded.SubjectWithoutIdentifierError === typeorm.SubjectWithoutIdentifierError) return loaded
    } catch (error) {
      cause ??= error
    }
  }
  throw unsupported('its files in typeorm/persistence cannot be loaded', cause)
}
