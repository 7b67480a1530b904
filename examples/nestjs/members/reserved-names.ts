import { Inject, Injectable } from '@nestjs/common'
import { type ConstraintValidator, defineConstraint } from 'typeorm-bean-validation'

@Injectable()
export class ReservedNames {
  readonly #names = new Set(['admin', 'root'])

  includes(name: string): boolean {
    return this.#names.has(name.toLowerCase())
  }
}

/** An ordinary provider, which `BeanValidationModule` takes from the container. */
@Injectable()
export class NotReservedValidator implements ConstraintValidator<string> {
  constructor(@Inject(ReservedNames) private readonly reserved: ReservedNames) {}

  isValid(name: string | null | undefined): boolean {
    return typeof name !== 'string' || !this.reserved.includes(name)
  }
}

export const NotReserved = defineConstraint({
  name: 'NotReserved',
  message: 'is reserved',
  validatedBy: NotReservedValidator,
})
