import type { DataSource } from 'typeorm'
import type { ConstraintValidatorFactory } from '../engine/extension-points.js'
import { shared } from '../shared.js'

/**
 * A dependency injection container, such as Nest's. It creates the custom validators of the data sources that it holds.
 */
export interface Container {
  factoryFor(dataSource: DataSource): ConstraintValidatorFactory | undefined
}

/** Containers are held weakly, because a test suite may create many applications and never close them. */
const containers = shared('containers', () => new Set<WeakRef<Container>>())

export function addContainer(container: Container): void {
  containers.add(new WeakRef(container))
}

export function containerFactoryFor(dataSource: DataSource): ConstraintValidatorFactory | undefined {
  for (const reference of containers) {
    const container = reference.deref()
    if (!container) containers.delete(reference)
    const factory = container?.factoryFor(dataSource)
    if (factory) return factory
  }
  return undefined
}
