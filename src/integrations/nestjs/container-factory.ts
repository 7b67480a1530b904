import { Inject, Injectable, Scope, type Type } from '@nestjs/common'
import { ModuleRef, ModulesContainer } from '@nestjs/core'
import type { ConstraintValidatorFactory } from '../../engine/extension-points.js'
import { ValidationException } from '../../exceptions.js'
import type { ConstraintValidator, ValidatorClass } from '../../metadata/constraint.js'
import type { MaybePromise } from '../../support.js'

/** Takes validator classes from Nest's container. It waits only where it must, since a synchronous check cannot. */
@Injectable()
export class ContainerFactory implements ConstraintValidatorFactory {
  readonly #moduleRef: ModuleRef
  readonly #modules: ModulesContainer

  constructor(@Inject(ModuleRef) moduleRef: ModuleRef, @Inject(ModulesContainer) modules: ModulesContainer) {
    this.#moduleRef = moduleRef
    this.#modules = modules
  }

  getInstance(validator: ValidatorClass): MaybePromise<ConstraintValidator> {
    const type = validator as Type<ConstraintValidator>
    const isProvider = [...this.#modules.values()].some((module) => module.hasProvider(type))
    // A class with no decorator has asked for nothing to be injected.
    if (!isProvider) return Reflect.getMetadataKeys(type).length > 0 ? this.#moduleRef.create(type) : new type()

    const { scope } = this.#moduleRef.introspect(type)
    if (scope === Scope.DEFAULT) return this.#moduleRef.get(type, { strict: false })
    if (scope === Scope.TRANSIENT) return this.#moduleRef.resolve(type, undefined, { strict: false })
    throw new ValidationException(
      `${type.name} is request-scoped, and one instance of a validator serves every request`,
    )
  }
}
