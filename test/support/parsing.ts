import { ConstraintViolationException } from 'typeorm-bean-validation'
import { BeanValidationPipe } from 'typeorm-bean-validation/nestjs'
import { broken } from './violations.js'

/** What a global pipe with these options makes of a body. The test file has to stand in for NestJS 12, which is ESM only. */
export const piped = (metatype: any, body: unknown, options: object = { whitelist: true }): Promise<any> =>
  new BeanValidationPipe(options).transform(body, { type: 'body', metatype })

/** The parsed value, or what was broken as `path: Constraint`. */
export const outcomeOfPipe = (...call: Parameters<typeof piped>): Promise<any> =>
  piped(...call).catch((error) => {
    if (!(error instanceof ConstraintViolationException)) throw error
    return broken(error.violations)
  })
