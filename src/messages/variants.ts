import { shared } from '../shared.js'

/**
 * By a constraint's attributes, the variant of its message: under `min`, the text of `Size.bounds[min]` is read in place
 * of that of `Size.bounds`. The attributes cannot tell by themselves, as they hold defaults beside what was stated.
 *
 * Only keys behind a `<Name>.message` have variants, so that an application's text for that key replaces them all.
 */
export const variants = shared('messageVariants', () => new WeakMap<object, string | undefined>())
