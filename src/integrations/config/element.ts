import { fail, type Origin } from './mistakes.js'

/** An XML element that knows where it stands. Its readers refuse what the standards' schemas would. */
export class Element implements Origin {
  readonly file: Origin['file']
  readonly line: Origin['line']
  readonly #attributes: Readonly<Record<string, string>> | undefined
  readonly #content: string

  constructor(
    origin: Origin,
    readonly name: string,
    attributes: Readonly<Record<string, string>> | undefined,
    readonly children: readonly Element[],
    content: string,
  ) {
    this.#attributes = attributes
    this.#content = content
    this.file = origin.file
    this.line = origin.line
  }

  /** Refuses other attributes, other children and loose text: a misspelt rule would otherwise never apply. */
  allow(attributes: readonly string[], children: readonly string[]): this {
    this.#allowOnly(attributes, children)
    const loose = this.#content.trim()
    if (loose !== '') fail(this, `<${this.name}> cannot hold the text "${loose.slice(0, 40)}"`)
    return this
  }

  /** The trimmed text of an element that has no children, and no attributes but those given. */
  text(...attributes: string[]): string {
    this.#allowOnly(attributes, [])
    return this.#content.trim()
  }

  all(name: string): Element[] {
    return this.children.filter((child) => child.name === name)
  }

  optional(name: string): Element | undefined {
    const [first, second] = this.all(name)
    if (second) fail(second, `<${this.name}> takes only one <${name}>`)
    return first
  }

  /** The `<value>` children of a list. */
  values(...attributes: string[]): Element[] {
    return this.allow(attributes, ['value']).all('value')
  }

  attribute(name: string): string | undefined {
    return this.#attributes?.[name]?.trim()
  }

  requiredAttribute(name: string): string {
    return this.attribute(name) || fail(this, `<${this.name}> needs the attribute ${name}`)
  }

  flag(name: string): boolean | undefined {
    const text = this.attribute(name)
    return text === undefined ? undefined : toBoolean(text, name, this)
  }

  #allowOnly(attributes: readonly string[], children: readonly string[]): void {
    const attribute = Object.keys(this.#attributes ?? {}).find((name) => !attributes.includes(name))
    if (attribute !== undefined) fail(this, `<${this.name}> has no attribute ${attribute}${choices(attributes)}`)
    const child = this.children.find(({ name }) => !children.includes(name))
    if (child) fail(child, `<${this.name}> cannot hold <${child.name}>${choices(children)}`)
  }
}

export const choices = (names: readonly string[]): string => (names.length > 0 ? `. Choices: ${names.join(', ')}` : '')

export function toBoolean(text: string, name: string, origin: Origin): boolean {
  if (!/^(?:true|false|[01])$/i.test(text)) fail(origin, `${name} must be true or false, not "${text}"`)
  return /^[t1]/i.test(text)
}

const VERSIONS = ['1.0', '1.1', '2.0', '3.0', '3.1', '4.0']

/** For the roots of the validation standard's two files. A later version may give the same elements a new meaning. */
export function requireKnownVersion(root: Element): void {
  const version = root.attribute('version') ?? '1.0'
  if (!VERSIONS.includes(version)) fail(root, `the version "${version}" is not known${choices(VERSIONS)}`)
}
