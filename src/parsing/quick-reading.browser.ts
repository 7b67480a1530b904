// A bundle for the browser gets this in place of `quick-reading.ts`, since a page's policy may forbid generated code.
export const quickReaderOf = () => (): undefined => undefined
