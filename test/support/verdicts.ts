import { holderOf, make, validatorWith } from './beans.js'
import { broken } from './violations.js'

/** A constraint's name, the constraint, values that it accepts and values that it refuses. */
export type Case = [string, any, unknown[], unknown[]]

/** Tries each case, and null, in generated code and in the walker. */
export function testVerdicts(cases: Case[]) {
  describe.each([true, false])('with compile: %s', (compile) => {
    const validator = validatorWith({ compile })

    test.each(cases)('%s (%#)', (name, constraint, good, bad) => {
      const Holder = holderOf(constraint)
      const verdicts = (values: unknown[]) =>
        values.map((value) => [value, broken(validator.validate(make(Holder, { value })))])
      expect(verdicts([null, undefined, ...good])).toEqual([null, undefined, ...good].map((value) => [value, []]))
      expect(verdicts(bad)).toEqual(bad.map((value) => [value, [`value: ${name}`]]))
    })
  })
}
