import type { ValidatorOptions } from '../../engine/options.js'
import { withoutUndefined } from '../../support.js'
import { choices, type Element } from './element.js'
import { fail } from './mistakes.js'

const TYPES = ['CONSTRUCTORS', 'NON_GETTER_METHODS', 'GETTER_METHODS'] as const
const NAMES = [...TYPES, 'ALL', 'NONE']
const LIST = 'default-validated-executable-types'

/** Reads `<executable-validation>`. What it does not state is left to the factory. */
export function readExecutableValidation(element: Element): ValidatorOptions['executableValidation'] {
  const lists = element.allow(['enabled'], [LIST]).children
  const listed = lists.flatMap((list) => list.allow([], ['executable-type']).children).map(nameIn)
  if (lists.length > 0 && listed.length === 0) fail(lists[0]!, `<${LIST}> needs an <executable-type>, if only NONE`)
  // The standard disregards NONE beside other types.
  const types = TYPES.filter((type) => listed.includes(type) || listed.includes('ALL'))
  return withoutUndefined({ enabled: element.flag('enabled'), types: lists.length > 0 ? types : undefined })
}

function nameIn(element: Element): string {
  const name = element.text()
  return NAMES.includes(name) ? name : fail(element, `there is no executable type "${name}"${choices(NAMES)}`)
}
