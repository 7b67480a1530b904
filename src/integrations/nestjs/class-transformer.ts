// class-transformer's `@Type` and `@Transform`, on a class that has our rules too. It has no public way to read them, so this
// reads its storage, as Nest's mapped types do.
import { ConstraintDeclarationException } from '../../exceptions.js'
import { type BeanType, nameOf } from '../../metadata/types.js'
import type { Hints } from '../../parsing/layout.js'
import { lazily } from '../../support.js'
import files from './class-transformer-storage.cjs'

interface TypeRecord {
  readonly typeFunction?: () => unknown
  readonly reflectedType?: unknown
  readonly options?: { readonly discriminator?: unknown }
}

interface Storage {
  findTypeMetadata(type: BeanType, name: string): TypeRecord | undefined
  findTransformMetadatas(type: BeanType, name: string, direction: number): { transformFn: (call: object) => unknown }[]
}

/** Its `TransformationType.PLAIN_TO_CLASS`. */
const TO_CLASS = 0

const loaded = lazily(() => ({ storage: files.requireTransformerStorage() as Storage | undefined }))

export const transformerHints: Hints = (type, name) => {
  const { storage } = loaded()
  if (!storage || typeof type === 'string') return {}
  const record = storage.findTypeMetadata(type, name)
  if (record?.options?.discriminator || record?.typeFunction?.length) {
    throw new ConstraintDeclarationException(
      `${nameOf(type)}.${name}: the pipe cannot follow a @Type that depends on the value. Write @When(…, Valid(() => Type)) for each type`,
    )
  }
  const transforms = storage.findTransformMetadatas(type, name, TO_CLASS)
  const apply = (given: unknown, obj: object): unknown =>
    transforms.reduce(
      (value, { transformFn }) => transformFn({ value, key: name, obj, type: TO_CLASS, options: {} }),
      given,
    )
  return {
    type: record?.typeFunction?.(),
    // As there, `@Transform` sees what `@Type` has made of the value, and otherwise the value as it was sent.
    adjustment: transforms.length > 0 ? { apply, followsConversion: record !== undefined } : undefined,
  }
}

/** The class that `@Type` names, if it names just one. */
export function transformerTypeOf(type: BeanType, name: string): unknown {
  const typeFunction = loaded().storage?.findTypeMetadata(type, name)?.typeFunction
  return typeFunction?.length === 0 ? typeFunction() : undefined
}
