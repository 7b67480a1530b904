// All that the pipe needs of @nestjs/common, which is ESM only. test/end-to-end has the real one.
export const logged: string[] = []

export class Logger {
  warn(message: string) {
    logged.push(message)
  }
}

const decorator = () => () => undefined
export { decorator as Catch, decorator as Inject, decorator as Injectable, decorator as Module, decorator as Optional }
