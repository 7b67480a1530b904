// Reads class-transformer's `@Type` and `@Transform` for a class that has our rules too. class-transformer has no
// public way to read them, so this file reads its storage, as Nest's mapped types do.
import type { BeanType } from '../../metadata/types.js'
import { isOwnClass } from '../../parsing/declared-forms.js'
import type { Hint, Hints } from '../../parsing/layout.js'
import { isObject, lazily } from '../../support.js'
import files from './class-transformer-storage.cjs'

interface TypeRecord {
  readonly typeFunction?: (call: object) => unknown
  readonly options?: { readonly discriminator?: unknown }
}

interface TransformRecord {
  readonly transformFn: (call: object) => unknown
  readonly options?: { readonly groups?: readonly string[] }
}

interface Storage {
  findTypeMetadata(type: BeanType, name: string): TypeRecord | undefined
  findExcludeMetadata(type: BeanType, name: string): { options?: { toPlainOnly?: boolean } } | undefined
  findExposeMetadata(type: BeanType, name: string): { options?: { toPlainOnly?: boolean; name?: string } } | undefined
  findTransformMetadatas(type: BeanType, name: string, direction: number): TransformRecord[]
}

/** class-transformer's `TransformationType.PLAIN_TO_CLASS`. */
const TO_CLASS = 0

const loaded = lazily(() => ({ storage: files.requireTransformerStorage() as Storage | undefined }))

export const transformerHints: Hints = (type, name) => {
  const { storage } = loaded()
  if (!storage || typeof type === 'string') return undefined
  const record = storage.findTypeMetadata(type, name)
  // A `@Transform` with groups runs only when class-transformer is called with one of them. They are not validation
  // groups, and the pipe has no option for them.
  const transforms = storage
    .findTransformMetadatas(type, name, TO_CLASS)
    .filter(({ options }) => !options?.groups?.length)
  const apply = (given: unknown, obj: object): unknown =>
    transforms.reduce(
      (value, { transformFn }) => transformFn({ value, key: name, obj, type: TO_CLASS, options: {} }),
      given,
    )
  const named = record && typeNamedBy(record)
  // This follows class-transformer: a `@Transform` gets a converted value only if there is a `@Type` too, and even then
  // it gets text as it was sent if that type is a class.
  const followsConversion = (given: unknown): boolean => !!record && (isObject(given) || !isOwnClass(named?.type))
  const adjustment = transforms.length > 0 ? { apply, followsConversion } : undefined
  return { ...named, adjustment, warning: warningOfUnread(storage, type, name) }
}

function warningOfUnread(storage: Storage, type: BeanType, name: string): string | undefined {
  const [excluded, exposed] = [storage.findExcludeMetadata(type, name), storage.findExposeMetadata(type, name)]
  if (excluded && !excluded.options?.toPlainOnly)
    return 'the pipe does not read @Exclude, so a request can set it. Take it out of the class, or add toPlainOnly if that is meant'
  const isRenamed =
    exposed?.options?.name !== undefined && exposed.options.name !== name && !exposed.options.toPlainOnly
  return isRenamed ? 'the pipe does not read @Expose, so a request has to use the name of the property' : undefined
}

function typeNamedBy({ typeFunction, options }: TypeRecord): Hint {
  const obstacle =
    'the pipe cannot follow a @Type that depends on the value. Write @When(…, Valid(() => Type)) for each type'
  let looksAtValue = !!options?.discriminator
  // Many people write `type => Line` and never use the argument. So the function is called with a proxy, which shows
  // whether it really looks at the value.
  const call = new Proxy({}, { get: () => ((looksAtValue = true), {}) })
  try {
    const type = typeFunction?.(call)
    return looksAtValue ? { obstacle } : { type }
  } catch (error) {
    if (!looksAtValue) throw error
    return { obstacle }
  }
}
