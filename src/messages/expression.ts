import { BINARY_LEVELS, fail, memberOf, toBoolean, toText, UNARY } from './operators.js'
import { printf } from './printf.js'

export interface Scope {
  readonly locale: string
  /** Calls `fail` for a name it does not know. */
  variable(name: string): unknown
}

type Expression = (scope: Scope) => unknown

const TOKEN = /\s*(\d+(?:\.\d+)?|[a-z_]\w*|'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|[<>=!+]=|&&|\|\||[-+*/%<>!?:.,()[\]])/iy
/** Bounds the depth of both the parser's and the evaluator's recursion. */
const MAX_LENGTH = 1000

const WORD_OPERATORS = new Map(
  Object.entries({
    and: '&&',
    or: '||',
    not: '!',
    eq: '==',
    ne: '!=',
    lt: '<',
    le: '<=',
    gt: '>',
    ge: '>=',
    div: '/',
    mod: '%',
  }),
)
const CONSTANTS = new Map<string, unknown>(Object.entries({ true: true, false: false, null: null }))

/** Parses the inside of `${…}`: a subset of Jakarta Expression Language with no assignments and no method calls. */
export function parseExpression(source: string): Expression | undefined {
  if (source.length > MAX_LENGTH) return undefined
  try {
    return new Parser(tokenize(source.trim())).whole()
  } catch {
    return undefined
  }
}

function tokenize(source: string): string[] {
  const tokens: string[] = []
  for (TOKEN.lastIndex = 0; TOKEN.lastIndex < source.length;) {
    const token = TOKEN.exec(source)?.[1] ?? fail()
    tokens.push(tokens.at(-1) === '.' ? token : (WORD_OPERATORS.get(token) ?? token))
  }
  return tokens
}

class Parser {
  #position = 0
  readonly #tokens: readonly string[]

  constructor(tokens: readonly string[]) {
    this.#tokens = tokens
  }

  whole(): Expression {
    const expression = this.#conditional()
    return this.#position === this.#tokens.length ? expression : fail()
  }

  #conditional(): Expression {
    const condition = this.#logical('||')
    if (!this.#accept('?')) return condition
    const whenTrue = this.#until(':')
    const whenFalse = this.#conditional()
    return (scope) => (toBoolean(condition(scope)) ? whenTrue(scope) : whenFalse(scope))
  }

  #logical(operator: '||' | '&&'): Expression {
    const operand = (): Expression => (operator === '||' ? this.#logical('&&') : this.#binary(0))
    const operands = [operand()]
    while (this.#accept(operator)) operands.push(operand())
    if (operands.length === 1) return operands[0]!
    return (scope) => operands[operator === '||' ? 'some' : 'every']((next) => toBoolean(next(scope)))
  }

  #binary(level: number): Expression {
    const operators = BINARY_LEVELS[level]
    if (!operators) return this.#unary()
    let result = this.#binary(level + 1)
    while (operators.has(this.#peek())) {
      const [left, apply, right] = [result, operators.get(this.#take())!, this.#binary(level + 1)]
      result = (scope) => apply(left(scope), right(scope))
    }
    return result
  }

  #unary(): Expression {
    if (!UNARY.has(this.#peek())) return this.#member()
    const [apply, operand] = [UNARY.get(this.#take())!, this.#unary()]
    return (scope) => apply(operand(scope))
  }

  #member(): Expression {
    let result = this.#primary()
    while (this.#peek() === '.' || this.#peek() === '[') {
      const owner = result
      const key = this.#take() === '.' ? constant(this.#take()) : this.#until(']')
      result = (scope) => memberOf(owner(scope), key(scope))
    }
    return result
  }

  #primary(): Expression {
    const token = this.#take()
    if (token === '(') return this.#until(')')
    if (token === 'formatter') return this.#format()
    if (/^\d/.test(token)) return constant(Number(token))
    if (/^['"]/.test(token)) return constant(token.slice(1, -1).replace(/\\(['"\\])/g, '$1'))
    if (CONSTANTS.has(token)) return constant(CONSTANTS.get(token))
    return /^\w/.test(token) ? (scope) => scope.variable(token) : fail()
  }

  /** `formatter.format(…)` looks like a method call, but is a fixed form of the language. */
  #format(): Expression {
    if (!['.', 'format', '('].every((token) => this.#accept(token))) fail()
    const format = this.#conditional()
    const args: Expression[] = []
    while (this.#accept(',')) args.push(this.#conditional())
    if (!this.#accept(')')) fail()
    return (scope) =>
      printf(
        scope.locale,
        toText(format(scope)),
        args.map((arg) => arg(scope)),
      )
  }

  #until(closing: string): Expression {
    const expression = this.#conditional()
    return this.#accept(closing) ? expression : fail()
  }

  #peek(): string {
    return this.#tokens[this.#position] ?? ''
  }

  #take(): string {
    return this.#tokens[this.#position++] ?? fail()
  }

  #accept(token: string): boolean {
    if (this.#peek() !== token) return false
    this.#position++
    return true
  }
}

function constant(value: unknown): Expression {
  return () => value
}
