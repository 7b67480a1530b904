import { decoratorsOf } from '../../metadata/declarations.js'
import { propertyOfGetter } from '../../metadata/decoration-site.js'
import type { Marker } from '../../metadata/decorator-types.js'
import type { MappingStep } from '../../metadata/mapping.js'
import { type BeanType, nameOf } from '../../metadata/types.js'
import { findDescriptor } from '../../support.js'
import { readConstraints, type Scope } from './constraint-xml.js'
import type { Element } from './element.js'
import { blaming, fail, Mentions } from './mistakes.js'
import { readValue } from './value-xml.js'

const IGNORE = 'ignore-annotations'

type Method = (...args: unknown[]) => unknown

/** Writes one `<bean>` into a mapping. */
export class BeanReader {
  readonly #members = new Mentions()
  /** By property, as a field and its getter have their decorators silenced together. */
  readonly #ignored = new Map<string, boolean>()
  readonly #ignoresDecorators: boolean
  readonly #bean: Element
  readonly #type: BeanType
  readonly #step: MappingStep
  readonly #scope: Scope

  constructor(bean: Element, type: BeanType, step: MappingStep, scope: Scope) {
    this.#bean = bean
    this.#type = type
    this.#step = step
    this.#scope = scope
    bean.allow(['class', IGNORE], ['class', 'field', 'getter', 'constructor', 'method'])
    this.#ignoresDecorators = bean.flag(IGNORE) ?? true
  }

  read(): void {
    this.#step.ignoreDecorators(this.#ignoresDecorators)
    const classLevel = this.#bean.optional('class')
    if (classLevel) this.#readClass(classLevel)
    for (const member of this.#bean.children) {
      if (member.name === 'field') this.#readField(member)
      if (member.name === 'getter') this.#readGetter(member)
      if (member.name === 'constructor') this.#readConstructor(member)
      if (member.name === 'method') this.#readMethod(member)
    }
  }

  #readClass(element: Element): void {
    element.allow([IGNORE], ['group-sequence', 'constraint'])
    constrain(this.#step.ignoreClassDecorators(this.#ignores(element)), readConstraints(element, this.#scope))
    const sequence = element.optional('group-sequence')
    if (!sequence) return
    const groups = sequence.values().map((value) => this.#scope.names.group(value.text(), value))
    blaming(sequence, () => this.#step.defaultGroupSequence(groups))
  }

  #readField(element: Element): void {
    const name = element.requiredAttribute('name')
    if (this.#findMethod(name)) fail(element, `${this.#label(name)} is a method, not a field`)
    this.#members.add(name, this.#label(name), element)
    const markers = readValue(element, ['name', IGNORE], this.#scope)
    const step = this.#step.propertyWrittenAt(`${element.file}:${element.line}`, name)
    constrain(this.#describeProperty(step, name, element, this.#ignores(element)), markers)
  }

  #readGetter(element: Element): void {
    const name = element.requiredAttribute('name')
    const step = blaming(element, () => this.#step.getter(name))
    const capitalised = name.charAt(0).toUpperCase() + name.slice(1)
    const method = [`get${capitalised}`, `is${capitalised}`, name].find((candidate) => this.#propertyOf(candidate))
    this.#members.add(`${method ?? name}()`, this.#label(method ?? name), element)
    const markers = readValue(element, ['name', IGNORE], this.#scope)
    const property = method === undefined ? name : this.#propertyOf(method)!
    constrain(this.#describeProperty(step, property, element, this.#ignores(element)), markers)
    // A getter is a method too, and `@Validated` checks its result against the same constraints.
    if (method !== undefined) describe(this.#step.returnValue(method), this.#ignores(element), markers)
  }

  #readConstructor(element: Element): void {
    if (typeof this.#type === 'string') fail(element, `${this.#type} has no class, and so no constructor`)
    const { ignores, markers } = this.#readExecutable(element, [IGNORE], 'constructor', this.#type.length)
    describe(this.#step.returnValue('constructor'), ignores, markers)
  }

  #readMethod(element: Element): void {
    const name = element.requiredAttribute('name')
    const method = this.#findMethod(name) ?? fail(element, `${nameOf(this.#type)} has no method ${name}()`)
    const { ignores, markers } = this.#readExecutable(element, ['name', IGNORE], name, method.length)
    describe(this.#step.returnValue(name), ignores, markers)
    const property = this.#propertyOf(name)
    if (property === undefined) return
    constrain(this.#describeProperty(this.#step.getter(name), property, element, ignores), markers)
  }

  /** Describes the parameters, and returns what is said of the result. */
  #readExecutable(element: Element, attributes: readonly string[], name: string, arity: number) {
    element.allow(attributes, ['parameter', 'cross-parameter', 'return-value'])
    // JavaScript has no overloads, so the name is enough, and the parameters' types have nothing to select.
    this.#members.add(`${name}()`, this.#label(name), element)
    const ignores = (part: Element | undefined): boolean => part?.flag(IGNORE) ?? this.#ignores(element)

    const parameters = element.all('parameter')
    if (parameters.length > 0 && parameters.length < arity) {
      fail(element, `${this.#label(name)} has ${arity} parameters. They go by position, so list them all`)
    }
    const decorated = decoratorsOf(this.#type)?.executables.get(name)?.parameters.length ?? 0
    for (let index = 0; index < Math.max(parameters.length, decorated); index++) {
      const parameter = parameters[index]
      const markers = parameter ? readValue(parameter, ['type', IGNORE], this.#scope) : []
      describe(this.#step.parameter(name, index), ignores(parameter), markers)
    }

    const cross = element.optional('cross-parameter')?.allow([IGNORE], ['constraint'])
    describe(this.#step.crossParameter(name), ignores(cross), cross ? readConstraints(cross, this.#scope) : [])

    const result = element.optional('return-value')
    const markers = result ? readValue(result, [IGNORE], this.#scope) : []
    return { ignores: ignores(result), markers }
  }

  #describeProperty(step: MappingStep, property: string, element: Element, ignores: boolean): MappingStep {
    if (this.#ignored.get(property) === !ignores) {
      fail(element, `the field and the getter of ${this.#label(property)} must agree on ${IGNORE}`)
    }
    this.#ignored.set(property, ignores)
    // What a member only inherits from its bean is not said of it, since that would silence class-validator's decorators too.
    const isInherited = ignores === this.#ignoresDecorators && element.flag(IGNORE) === undefined
    return isInherited ? step : step.ignoreDecorators(ignores)
  }

  #ignores(member: Element): boolean {
    return member.flag(IGNORE) ?? this.#ignoresDecorators
  }

  /** Not what every object inherits: a field may well be called `constructor` or `valueOf`. */
  #findMethod(name: string): Method | undefined {
    if (typeof this.#type === 'string' || name === 'constructor') return undefined
    const value: unknown = findDescriptor(this.#type.prototype as object, name)?.value
    return typeof value === 'function' && value !== Reflect.get({}, name) ? (value as Method) : undefined
  }

  #propertyOf(method: string): string | undefined {
    return propertyOfGetter(method, this.#findMethod(method))
  }

  #label(member: string): string {
    return `${nameOf(this.#type)}.${member}`
  }
}

function describe(step: MappingStep, ignoresDecorators: boolean, markers: readonly Marker[]): void {
  constrain(step.ignoreDecorators(ignoresDecorators), markers)
}

/** One at a time, as a file can hold more constraints than a call can take arguments. */
function constrain(step: MappingStep, markers: readonly Marker[]): void {
  for (const marker of markers) step.constraint(marker)
}
