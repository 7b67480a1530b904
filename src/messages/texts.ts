import { ValidationException } from '../exceptions.js'
import { display } from './display.js'
import { parseExpression } from './expression.js'
import { fail, toText } from './operators.js'
import { parseTemplate, type Part, type Term } from './template.js'
import { variants } from './variants.js'

type Values = Readonly<Record<string, unknown>>
type LookUp = (key: string, variant?: string) => string | undefined

interface MessageInput {
  readonly attributes: Values
  /** From a validator. They come before attributes of the same name. */
  readonly parameters: Values
  readonly validatedValue: unknown
  /** The constraint's `groups` and `payload`, which only expressions see. */
  readonly declaration?: Values
  /** Off for templates that a validator built, which may hold a user's text. */
  readonly evaluatesExpressions: boolean
}

/** Keys that each refer to the next one twice would otherwise double the message at every level. */
const MAX_KEY_EXPANSIONS = 1000
const WHOLE_KEY = /^\{([^{}]+)\}$/

/** The texts of one locale, and the standard's interpolation over them. */
export class Texts {
  readonly #lookUp: LookUp

  constructor(
    readonly locale: string,
    lookUp: LookUp,
  ) {
    this.#lookUp = lookUp
  }

  /** Each substitution goes straight to the output, so no value is ever read as a template. */
  interpolate(template: string, input: MessageInput): string {
    return this.#expand(template, variants.get(input.attributes))
      .map((part) => (typeof part === 'string' ? part : this.#resolve(part, input)))
      .join('')
  }

  /** Whether the message is the same whatever value was refused. */
  isConstant(template: string, attributes: Values): boolean {
    const keys = Object.values(attributes).filter((value) => typeof value === 'string' && WHOLE_KEY.test(value))
    return [template, ...(keys as string[])]
      .flatMap((text) => this.#expand(text, variants.get(attributes)))
      .every((part) => typeof part === 'string' || !part.content.includes('validatedValue'))
  }

  /** Replaces bundle keys, recursively. A key that leads back to itself stays as it is. */
  #expand(
    template: string,
    variant: string | undefined,
    enclosing: readonly string[] = [],
    budget = { left: MAX_KEY_EXPANSIONS },
  ): Part[] {
    return parseTemplate(template).flatMap((part): Part[] => {
      if (typeof part === 'string' || enclosing.includes(part.content)) return [part]
      const text = this.#lookUp(part.content, variant)
      if (text === undefined) return [part]
      if (budget.left-- === 0) {
        throw new ValidationException(`A message refers to more than ${MAX_KEY_EXPANSIONS} bundle keys`)
      }
      return [part.afterDollar ? '$' : '', ...this.#expand(text, variant, [...enclosing, part.content], budget)]
    })
  }

  #resolve({ content, afterDollar }: Term, input: MessageInput): string {
    const dollar = afterDollar ? '$' : ''
    if (Object.hasOwn(input.parameters, content)) return dollar + display(input.parameters[content])
    if (Object.hasOwn(input.attributes, content)) return dollar + display(this.#attribute(content, input))
    return (
      (afterDollar && input.evaluatesExpressions ? this.#evaluate(content, input) : undefined) ??
      `${dollar}{${content}}`
    )
  }

  /** An attribute is the developer's text, so one that is nothing but `{key}` is looked up too. */
  #attribute(name: string, input: MessageInput): unknown {
    const { [name]: value, ...others } = input.attributes
    const key = typeof value === 'string' ? WHOLE_KEY.exec(value)?.[1] : undefined
    if (key === undefined || this.#lookUp(key) === undefined) return value
    return this.interpolate(`{${key}}`, { ...input, attributes: others })
  }

  #evaluate(source: string, input: MessageInput): string | undefined {
    const variable = (name: string): unknown => {
      if (name === 'validatedValue') return input.validatedValue
      if (Object.hasOwn(input.parameters, name)) return input.parameters[name]
      if (Object.hasOwn(input.attributes, name)) return this.#attribute(name, input)
      return name === 'groups' || name === 'payload' ? input.declaration?.[name] : fail()
    }
    try {
      const expression = parseExpression(source)
      return expression && toText(expression({ locale: this.locale, variable }))
    } catch {
      // The standard leaves an expression that fails in the message.
      return undefined
    }
  }
}
