import { Inject, Injectable, Logger, type OnModuleInit } from '@nestjs/common'
import { ModulesContainer } from '@nestjs/core'
import { DataSource } from 'typeorm'
import type { ConstraintValidatorFactory } from '../../engine/extension-points.js'
import type { Settings } from '../../engine/settings.js'
import { addContainer, type Container } from '../../lifecycle/containers.js'
import { defaultSettings } from '../../lifecycle/host.js'
import { Plugin } from '../../lifecycle/plugin.js'
import { Default, type Group } from '../../metadata/groups.js'
import { subscriberEntriesOf } from '../../typeorm-internals/subscriber-entries.js'
import { ContainerFactory } from './container-factory.js'

/** Finds the application's data sources, whatever their tokens, and offers their plugins the container's validators. */
@Injectable()
export class DataSources implements Container, OnModuleInit {
  /**
   * Set when the application starts. Before that, providers are still being made, so each use searches them again. A
   * testing module may never start.
   */
  #settled: readonly DataSource[] | undefined
  readonly #modules: ModulesContainer
  readonly #factory: ContainerFactory

  constructor(
    @Inject(ModulesContainer) modules: ModulesContainer,
    @Inject(ContainerFactory) factory: ContainerFactory,
  ) {
    this.#modules = modules
    this.#factory = factory
    addContainer(this)
  }

  get plugins(): Plugin[] {
    return this.#all().flatMap((dataSource) => Plugin.of(dataSource) ?? [])
  }

  /** What requests are checked with: the mappings and messages of the first data source. */
  get settings(): Settings {
    return this.plugins[0]?.configured ?? defaultSettings
  }

  /**
   * The groups that a pipe checks by default. A rule in a `beforeListeners` group is about a value as the caller passed
   * it, such as a password before it is hashed, so it applies to requests too.
   */
  get groups(): Group[] {
    const early = this.plugins.flatMap(({ rules }) => rules.options.groups.beforeListeners)
    return early.length === 0 ? [] : [...new Set([Default, ...early])]
  }

  factoryFor(dataSource: DataSource): ConstraintValidatorFactory | undefined {
    return this.#all().includes(dataSource) ? this.#factory : undefined
  }

  onModuleInit(): void {
    this.#settled = this.#all()
    // A data source that the application starts by hand has no plugin yet. It is sure to get none only if it has no
    // subscribers.
    const mayHavePlugin = (dataSource: DataSource): boolean =>
      dataSource.isInitialized ? Plugin.of(dataSource) !== undefined : subscriberEntriesOf(dataSource).length > 0
    if (this.#settled.length > 0 && !this.#settled.some(mayHavePlugin)) {
      new Logger('BeanValidation').warn(
        'No data source has the plugin, so no write is validated. Add subscribers: [beanValidation()] to the options of TypeOrmModule',
      )
    }
  }

  #all(): readonly DataSource[] {
    if (this.#settled) return this.#settled
    const providers = [...this.#modules.values()].flatMap((module) => [...module.providers.values()])
    return [
      ...new Set(
        providers.map(({ instance }): unknown => instance).filter((instance) => instance instanceof DataSource),
      ),
    ]
  }
}
