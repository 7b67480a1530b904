// A page checks a few objects, so the generators would cost more to load than they save, and its policy may forbid them.
export const compiledCheck = (): null => null
export const precheckOf = (): null => null
