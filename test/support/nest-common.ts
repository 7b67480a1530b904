// Stands in for @nestjs/common, which is ESM only and so does not load inside Jest. It has only what the pipe needs.
// The tests in test/end-to-end use the real package.

/** The warnings that the pipe has logged. */
export const logged: string[] = []

export class Logger {
  warn(message: string) {
    logged.push(message)
  }
}

const decorator = () => () => undefined
export { decorator as Catch, decorator as Inject, decorator as Injectable, decorator as Module, decorator as Optional }
