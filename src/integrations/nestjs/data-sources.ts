import { Inject, Injectable, type OnModuleInit } from '@nestjs/common'
import { ModulesContainer } from '@nestjs/core'
import { DataSource } from 'typeorm'
import { Plugin } from '../../lifecycle/plugin.js'
import { ContainerFactory } from './container-factory.js'

/** Finds the application's data sources, whatever their tokens, and gives their plugins the container's validators. */
@Injectable()
export class DataSources implements OnModuleInit {
  #all: readonly DataSource[] = []
  readonly #modules: ModulesContainer
  readonly #factory: ContainerFactory

  constructor(
    @Inject(ModulesContainer) modules: ModulesContainer,
    @Inject(ContainerFactory) factory: ContainerFactory,
  ) {
    this.#modules = modules
    this.#factory = factory
    // Nest starts the most distant module first, and any other's `onModuleInit` may already write.
    for (const module of modules.values()) if (module.hasProvider(DataSources)) module.distance = Infinity
  }

  get plugins(): Plugin[] {
    return this.#all.flatMap((dataSource) => Plugin.of(dataSource) ?? [])
  }

  onModuleInit(): void {
    const providers = [...this.#modules.values()].flatMap((module) => [...module.providers.values()])
    const instances = providers.map(({ instance }): unknown => instance)
    this.#all = [...new Set(instances.filter((instance) => instance instanceof DataSource))]
    for (const dataSource of this.#all) this.#serve(dataSource)
  }

  #serve(dataSource: DataSource): void {
    const supply = (): DataSource => {
      Plugin.of(dataSource)?.useValidatorFactory(this.#factory)
      return dataSource
    }
    supply()
    // Each `initialize()` makes a new plugin, and with `manualInitialization` the first is still to come.
    const initialize = dataSource.initialize.bind(dataSource)
    dataSource.initialize = () => initialize().then(supply)
  }
}
