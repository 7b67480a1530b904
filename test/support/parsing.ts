import { ConstraintViolationException } from 'typeorm-bean-validation'
import { BeanValidationPipe } from 'typeorm-bean-validation/nestjs'
import { broken } from './violations.js'

/**
 * Sends a body through a global pipe with these options. A test file that calls this must mock `@nestjs/core`, and
 * replace `@nestjs/common` with `nest-common.ts`.
 */
export const piped = (metatype: any, body: unknown, options: object = { whitelist: true }): Promise<any> =>
  new BeanValidationPipe(options).transform(body, { type: 'body', metatype })

/** The parsed value, or what was broken as `path: Constraint`. */
export const outcomeOfPipe = (...call: Parameters<typeof piped>): Promise<any> =>
  piped(...call).catch((error) => {
    if (!(error instanceof ConstraintViolationException)) throw error
    return broken(error.violations)
  })
