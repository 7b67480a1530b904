/* eslint-disable @typescript-eslint/no-require-imports -- bundlers can follow `require`, and unlike `import` it waits to be called */
import type * as Regexpp from '@eslint-community/regexpp'

/** Only an application with a pattern to translate pays for the parser. This module is CommonJS in every build. */
const load = (): typeof Regexpp => require('@eslint-community/regexpp') as typeof Regexpp

export = { load }
