import type { GroupOrder } from '../metadata/group-order.js'
import { DEFAULT_GROUPS } from '../metadata/groups.js'
import type { BeanModel } from '../metadata/model.js'
import { cached } from '../support.js'

/** A piece of generated source. Only `js` makes one, so every character of it was written in this package. */
class Code {
  constructor(
    readonly literals: readonly string[],
    readonly parts: readonly unknown[],
  ) {}
}

export type { Code }

/**
 * Writes source. Other pieces are spliced in; anything else, be it a name, a limit or a function, is handed to the
 * finished code as a constant and never becomes part of its text.
 */
export function js(literals: TemplateStringsArray, ...parts: unknown[]): Code {
  return new Code(literals, parts)
}

export function joined(pieces: readonly Code[], separator: Code = js`\n`): Code {
  const parts = pieces.flatMap((piece, i) => (i === 0 ? [piece] : [separator, piece]))
  return new Code(new Array<string>(parts.length + 1).fill(''), parts)
}

/** V8 specialises a property access only on its own copy of a name, which a string built at run time is not. */
const interned = (text: string): string => Object.keys({ [text]: 0 })[0]!

let serial = 0
let isForbidden = false

/** Evaluates an expression, or gives null where the platform forbids code generation. */
export function instantiate(expression: Code | undefined): unknown {
  if (!expression || isForbidden) return null
  const constants: unknown[] = []
  const render = ({ literals, parts }: Code): string =>
    literals.reduce((source, literal, i) => {
      const part = parts[i - 1]
      return (
        source +
        (part instanceof Code
          ? render(part)
          : `c${constants.push(typeof part === 'string' ? interned(part) : part) - 1}`) +
        literal
      )
    })
  const body = render(expression)
  const declarations = constants.map((_, i) => `const c${i} = constants[${i}];`).join('')
  try {
    // Without the serial, V8 would share what it learns between classes whose checks happen to read the same.
    // eslint-disable-next-line @typescript-eslint/no-implied-eval -- the one place that generates code
    const create = new Function('constants', `'use strict'; // ${serial++}\n${declarations}\nreturn ${body}`)
    return (create as (constants: unknown[]) => unknown)(constants)
  } catch (error) {
    if (error instanceof SyntaxError) throw error
    isForbidden = true
    return null
  }
}

const MAX_FUNCTIONS_PER_MODEL = 64
const generated = new WeakMap<BeanModel, Map<string, unknown>>()

/**
 * A model's generated function of one kind for some groups, made on first use.
 *
 * It is null if `write` gives no code, if the platform forbids generating code, or if the model already has too many
 * functions. That limit is needed because groups may be strings that differ from call to call, and each would get a
 * function that is never freed.
 */
export function generatedFor<T>(
  model: BeanModel,
  kind: string,
  { groups, sequences }: GroupOrder,
  write: () => Code | undefined,
): T | null {
  const known = cached(generated, model, () => new Map())
  const groupsKey = [[groups], ...sequences].map((steps) => steps.map(({ key }) => key).join(' ')).join('\n')
  const key = `${kind} ${groupsKey}`
  if (known.size >= MAX_FUNCTIONS_PER_MODEL && !known.has(key) && groupsKey !== DEFAULT_GROUPS.key) return null
  return cached(known, key, () => instantiate(write())) as T | null
}
