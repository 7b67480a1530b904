import { InsertInput, UpdateInput } from 'typeorm-bean-validation'
// Compiled, never run. Each `@ts-expect-error` fails the compilation if its line is accepted.
import type { StandardJSONSchemaV1, StandardSchemaV1 } from '@standard-schema/spec'
import type { Decimal } from 'decimal.js'
import * as c from 'typeorm-bean-validation'
import { BeanValidationPipe } from 'typeorm-bean-validation/nestjs'

enum Level {
  Low,
}

export class Accepted<T> {
  @c.Size({ max: 1 }) text!: string | null
  @c.Size({ max: 1 }) optional?: string
  @c.Size({ max: 1 }) list!: readonly T[]
  @c.Size({ max: 1 }) map!: Map<string, number>
  @c.Size({ max: 1 }) lazy!: Promise<object[]>
  @c.Size({ max: 1 }) literal!: 'a' | 'b'
  @c.Size({ max: 1 }) either!: string | number
  @c.Size({ max: 1 }) anything!: any
  @c.Size({ max: 1 }) unknown!: unknown
  @c.Size({ max: 1 }) private hidden = ''
  @c.Min(1) protected guarded = 0
  @c.Min(1) big!: bigint
  @c.Min(1) digits!: string
  @c.Min(1) decimal!: Decimal
  @c.Min(1) @c.OneOf(Level) level!: Level
  @c.Past() born!: Date | string
  @c.NotNull() @c.Valid() generic!: T
  @c.Each(c.NotBlank(), c.Each(c.Min(1))) record!: Record<string, string>
  @c.Min(1) get total(): number {
    return this.hidden.length
  }
  @c.AssertTrue() isFine(): boolean {
    return true
  }
  @c.Validated() @c.Email() async lookUp(@c.Min(1) id: number): Promise<string> {
    return String(id)
  }
}

export class Refused {
  // @ts-expect-error a number has no size
  @c.Size({ max: 1 }) count!: number
  // @ts-expect-error nor has an optional one
  @c.NotEmpty() optional?: number | null
  // @ts-expect-error a boolean is not numeric
  @c.Min(1) flag!: boolean
  // @ts-expect-error nor is a date
  @c.Positive() when!: Date
  // @ts-expect-error an array is not text: use @Each
  @c.Email() addresses!: string[]
  // @ts-expect-error a string has no elements
  @c.Each(c.NotNull()) text!: string
  // @ts-expect-error the parentheses are missing
  @c.NotNull name!: string
  // @ts-expect-error there is no such attribute
  @c.Size({ minimum: 1 }) misspelt!: string
  // @ts-expect-error the result is not a boolean
  @c.AssertTrue() getCount(): number {
    return 1
  }
}

const Between = c.defineConstraint<number, { min: number }>({
  name: 'Between',
  validatedBy: async (value, { min }, { manager }) => (value ?? min) >= min && manager?.queryRunner !== undefined,
})
// @ts-expect-error a required attribute is missing
Between()

export const schema: StandardSchemaV1<Refused> & StandardJSONSchemaV1<Refused> = c.standardSchema(Refused)
export const output: StandardSchemaV1.InferOutput<ReturnType<typeof c.standardSchema<Refused>>> = new Refused()

export const WithDefaults = c.defineConstraint({
  name: 'WithDefaults',
  defaults: { factor: 2 },
  validatedBy: (_, { factor }) => factor > 0,
})
export const exported = {
  rules: [c.Size({ max: 1 }), c.Min(1), WithDefaults()],
  validated: c.Validated(),
  sequence: c.GroupSequence(['a']),
}
export const markers: c.Marker[] = exported.rules
export const decorators: [PropertyDecorator, ParameterDecorator, MethodDecorator] = [
  c.NotBlank(),
  c.Min(1),
  c.Validated(),
]

@c.Compare('id', '>', 'id')
export class Sealed<Id extends number | string, Code extends string> {
  @c.Min(1) id!: Id
  @c.Size({ max: 1 }) code?: Code
  @c.Valid(() => Sealed) next?: object
  private constructor() {}
}
export const sealed = c.standardSchema(Sealed)

class Van {
  id!: number
  seats!: number
  name!: string
  describe(): string {
    return this.name
  }
}
export class NewVan extends InsertInput(Van, { omit: ['id'] }) {}
export class VanPatch extends UpdateInput(Van, { pick: ['seats'] }) {}
export const newVan: NewVan = { seats: 2, name: 'a' }
export const emptyPatch: VanPatch = {}
// @ts-expect-error -- it was not picked
export const wrongPatch: VanPatch = { name: 'a' }
// @ts-expect-error -- there is no such property
InsertInput(Van, { pick: ['seat'] })
// @ts-expect-error -- a method is no property
UpdateInput(Van, { omit: ['describe'] })

// Groups and payload may stand among the defaults, whether the attributes are inferred or named.
const Inferred = c.defineConstraint({
  name: 'A',
  defaults: { limit: 1, groups: ['audit'] },
  validatedBy: () => true,
})
const Named = c.defineConstraint<number, { limit: number }>({
  name: 'B',
  defaults: { limit: 1, groups: ['audit'], payload: 2 },
  validatedBy: () => true,
})
export const withDefaults = [Inferred({ limit: 2, groups: ['other'] }), Named()]

// An `import` of /nestjs has declarations of its own, and those must accept a validator from the root entry.
export const pipe = new BeanValidationPipe({ validator: c.buildValidatorFactory().getValidator() })
