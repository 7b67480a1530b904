import { choices, type Element } from './element.js'
import { fail } from './mistakes.js'
import type { Property } from './properties-file.js'
import { readXml } from './xml-file.js'

/** What an ORM's configuration says, before the properties that concern validation are picked out. */
export interface OrmSettings {
  /** From `<validation-mode>`. */
  readonly mode?: Property | undefined
  readonly properties: Iterable<Property>
}

/** Most of these files is about connections and entities, so only elements that look meant for us are checked. */
const MEANT_FOR_US = /valid|^propert/i

/** Reads `persistence.xml` or `hibernate.cfg.xml`, told apart by their root. */
export function readOrmXml(file: string, unitName: string | undefined): OrmSettings {
  const root = readXml(file, 'persistence', 'hibernate-configuration')
  return root.name === 'persistence'
    ? readPersistenceUnit(choose(root, 'persistence-unit', unitName))
    : readSessionFactory(choose(root, 'session-factory', unitName))
}

function choose(root: Element, kind: string, name: string | undefined): Element {
  requireNoStrays(root, [])
  const units = root.all(kind)
  const known = choices(units.flatMap((unit) => unit.attribute('name') ?? []))
  const [unit, second] = name === undefined ? units : units.filter((other) => other.attribute('name') === name)
  if (!unit) fail(root, `there is no <${kind}${name === undefined ? '' : ` name="${name}"`}>${known}`)
  if (second) fail(second, `there is more than one <${kind}>. Name one with the option "unit"${known}`)
  return unit
}

function readPersistenceUnit(unit: Element): OrmSettings {
  requireNoStrays(unit, ['validation-mode', 'properties'])
  const mode = unit.optional('validation-mode')
  const properties = unit.all('properties').flatMap((list) => list.allow([], ['property']).children)
  return {
    mode: mode && toProperty(mode, '<validation-mode>', mode.text()),
    properties: properties.map((property) => {
      const name = property.allow(['name', 'value'], []).requiredAttribute('name')
      return toProperty(property, name, property.attribute('value') ?? fail(property, `${name} needs a value`))
    }),
  }
}

function readSessionFactory(factory: Element): OrmSettings {
  requireNoStrays(factory, ['property'])
  const properties = factory.all('property').map((property) => {
    // This file may leave out the prefix of Hibernate's own properties.
    const name = property.requiredAttribute('name').replace(/^validator\./, 'hibernate.$&')
    return toProperty(property, name, property.text('name'))
  })
  return { properties }
}

function requireNoStrays(parent: Element, expected: readonly string[]): void {
  const stray = parent.children.find(({ name }) => MEANT_FOR_US.test(name) && !expected.includes(name))
  if (stray) fail(stray, `<${parent.name}> cannot hold <${stray.name}>${choices(expected)}`)
}

const toProperty = ({ file, line }: Element, name: string, value: string): Property => ({ file, line, name, value })
