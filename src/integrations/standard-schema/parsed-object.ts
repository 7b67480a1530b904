import { ownValueOf } from '../../metadata/unknown.js'
import type { Layout } from '../../parsing/layout.js'
import type { Layouts } from '../../parsing/layouts.js'
import type { JsonSchema } from './keywords.js'

/** Says that a schema describes a value which goes through the parser. */
export interface Parsing {
  readonly layouts: Layouts
  /**
   * `input` is all that the parser takes, and `output` what it gives. `usualInput` is for documents that people read,
   * and leaves out the other ways to write a value, such as text for a number.
   */
  readonly side: 'input' | 'usualInput' | 'output'
  readonly forbidsUnknown: boolean
}

interface PropertySchema {
  readonly schema: JsonSchema
  readonly isRequired: boolean
  readonly takesNull: boolean
}

/** What the parser changes about an object's schema: its initializers, its blank fields and what it strips. */
export class ParsedObject {
  readonly #layout: Layout
  readonly #parsing: Parsing
  /**
   * Two instances are compared, because an initializer such as `randomUUID()` differs each time, and must not be shown
   * as a default.
   */
  readonly #instances: readonly object[]

  constructor(layout: Layout, parsing: Parsing) {
    this.#layout = layout
    this.#parsing = parsing
    this.#instances = layout.create ? [layout.create(), layout.create()] : []
  }

  get hasNoOtherProperties(): boolean {
    const { isClosed, fields } = this.#layout
    if (this.#parsing.side !== 'output') return isClosed && this.#parsing.forbidsUnknown
    // An initializer adds its property whether or not that has a rule.
    const initialized = Object.entries(this.#instances[0] ?? {}).filter(([, value]) => value !== undefined)
    return isClosed && initialized.every(([name]) => fields.has(name))
  }

  property(name: string, byRules: PropertySchema): PropertySchema {
    const { side } = this.#parsing
    const [initial, again] = this.#instances.map((instance) => ownValueOf(instance, name))
    if (side === 'output') return { ...byRules, isRequired: byRules.isRequired || initial !== undefined }

    const isRequired = byRules.isRequired && (initial ?? null) === null
    const { blank } = this.#layout.fields.get(name) ?? { blank: '' }
    const mayBeBlank = side === 'input' && (blank === null ? byRules.takesNull : blank === undefined && !isRequired)
    const isConstant = initial === again && ['string', 'number', 'boolean'].includes(typeof initial)
    const schema = mayBeBlank ? { anyOf: [byRules.schema, { enum: [''] }] } : byRules.schema
    return { ...byRules, isRequired, schema: isConstant ? { ...schema, default: initial } : schema }
  }
}
