import assert from 'node:assert/strict'
import { after, afterEach, before, describe, test } from 'node:test'
import { setTimeout } from 'node:timers/promises'
import { ClsPluginTransactional, Propagation, TransactionHost } from '@nestjs-cls/transactional'
import { TransactionalAdapterTypeOrm } from '@nestjs-cls/transactional-adapter-typeorm'
import { Module } from '@nestjs/common'
import { NestFactory } from '@nestjs/core'
import { TypeOrmModule } from '@nestjs/typeorm'
import { ClsModule } from 'nestjs-cls'
import { DataSource } from 'typeorm'
import { BeanValidationModule } from 'typeorm-bean-validation/nestjs'
import { Car, car, optionsWith, platesIn, refused } from './support.js'

describe('@nestjs-cls/transactional', () => {
  let app, dataSource, host
  before(async () => {
    const adapter = new TransactionalAdapterTypeOrm({ dataSourceToken: DataSource })
    class AppModule {}
    Module({
      imports: [
        TypeOrmModule.forRoot(optionsWith()),
        ClsModule.forRoot({ plugins: [new ClsPluginTransactional({ imports: [TypeOrmModule], adapter })] }),
        BeanValidationModule.forRoot(),
      ],
    })(AppModule)
    app = await NestFactory.createApplicationContext(AppModule, { logger: false, abortOnError: false })
    dataSource = app.get(DataSource)
    host = app.get(TransactionHost)
  })
  afterEach(() => dataSource.manager.clear(Car))
  after(() => app.close())

  const twoCars = (plate, seats) => async () => {
    await host.tx.save(car(`${plate} 1`))
    await setTimeout(10)
    await host.tx.getRepository(Car).insert(car(`${plate} 2`, seats))
  }

  test('a refusal rolls back its own transaction, and no write beside it', async () => {
    await Promise.all([
      refused(host.withTransaction(twoCars('bad', 1)), 'seats Min validator'),
      host.withTransaction(twoCars('good', 4)),
      setTimeout(3).then(() => host.tx.save(car('alone'))),
    ])
    assert.deepEqual(await platesIn(dataSource), ['alone', 'good 1', 'good 2'])
  })

  test('a refusal in a nested transaction leaves the outer one', async () => {
    await host.withTransaction(async () => {
      await host.tx.save(car('outer'))
      await refused(host.withTransaction(Propagation.Nested, twoCars('inner', 1)), 'seats Min validator')
    })
    assert.deepEqual(await platesIn(dataSource), ['outer'])
  })
})
