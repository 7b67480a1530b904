import { Inject, Injectable, type OnModuleInit } from '@nestjs/common'
import { ModulesContainer } from '@nestjs/core'
import { DataSource } from 'typeorm'
import type { ConstraintValidatorFactory } from '../../engine/extension-points.js'
import type { Settings } from '../../engine/settings.js'
import { addContainer, type Container } from '../../lifecycle/containers.js'
import { defaultSettings } from '../../lifecycle/host.js'
import { Plugin } from '../../lifecycle/plugin.js'
import { ContainerFactory } from './container-factory.js'

/** Finds the application's data sources, whatever their tokens, and offers their plugins the container's validators. */
@Injectable()
export class DataSources implements Container, OnModuleInit {
  /** Until the application has started, providers are still being made. A testing module may never start. */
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

  factoryFor(dataSource: DataSource): ConstraintValidatorFactory | undefined {
    return this.#all().includes(dataSource) ? this.#factory : undefined
  }

  onModuleInit(): void {
    this.#settled = this.#all()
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
