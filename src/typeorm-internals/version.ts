import { ValidationException } from '../exceptions.js'
import { applicationRequire } from '../platform.js'
import { typeorm } from './exports.js'

/** The lower end of the range in `peerDependencies`. */
const OLDEST_SUPPORTED = '0.3.20'

const DATA_SOURCE_FILE = /[\\/]data-source[\\/]DataSource\.js$/

let found: { readonly version: string | undefined } | undefined

/**
 * TypeORM exports neither its version nor its `package.json`, so this reads that file from the folder that TypeORM was
 * loaded from. In a bundle there is no such file, and the version is unknown.
 */
function typeOrmVersion(): string | undefined {
  return (found ??= { version: readVersion() }).version
}

function readVersion(): string | undefined {
  try {
    const load = applicationRequire()
    const file = Object.keys(load.cache)
      .filter((path) => DATA_SOURCE_FILE.test(path))
      .find((path) => (load.cache[path]!.exports as Partial<typeof typeorm>).DataSource === typeorm.DataSource)
    return file && (load(file.replace(DATA_SOURCE_FILE, '/package.json')) as { version?: string }).version
  } catch {
    // The version only adds to a message or a check, and the methods that we need are checked in any case.
    return undefined
  }
}

function describeTypeOrm(): string {
  const version = typeOrmVersion()
  return version ? `TypeORM ${version}` : 'this TypeORM (whose version cannot be read, as in a bundle)'
}

export function requireSupportedVersion(): void {
  const version = typeOrmVersion()
  const isTooOld = version
    ? isBefore(version, OLDEST_SUPPORTED)
    : !('findInheritanceMetadata' in typeorm.EntityMetadata.prototype)
  if (isTooOld) {
    throw new ValidationException(
      `typeorm-bean-validation needs TypeORM ${OLDEST_SUPPORTED} or later, and ${describeTypeOrm()} is older. Upgrade TypeORM.`,
    )
  }
}

function isBefore(version: string, other: string): boolean {
  const numbersOf = (text: string): number[] => text.split('.', 3).map((part) => parseInt(part))
  const [own, others] = [numbersOf(version), numbersOf(other)]
  const differsAt = own.findIndex((number, i) => number !== others[i])
  return differsAt !== -1 && own[differsAt]! < others[differsAt]!
}

const ADVICE = 'Upgrade typeorm-bean-validation, or go back to a TypeORM version that it supports.'

export function unsupported(change: string, cause?: unknown): ValidationException {
  const version = typeOrmVersion()
  return new ValidationException(
    `typeorm-bean-validation relies on a TypeORM internal that has changed in this version${version ? ` (${version})` : ''}: ${change}. ${ADVICE}`,
    { cause },
  )
}

/** For a write that has got as far as its SQL without passing the hook that inspects it. */
export function notInspected(entity: string | undefined): ValidationException {
  return new ValidationException(
    `A write${entity ? ` to ${entity}` : ''} was refused, because it was about to be sent without having been validated. ` +
      `Either ${describeTypeOrm()} writes in a way that typeorm-bean-validation does not know, or another package has ` +
      `replaced a part of it. ${ADVICE}`,
  )
}
