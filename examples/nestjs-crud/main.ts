// npx tsc -p examples/nestjs-crud && node examples/nestjs-crud/dist/main.js
// curl -i 127.0.0.1:3000/cars -H 'Accept-Language: de' --json '{"licensePlate":"D"}'
import { Module } from '@nestjs/common'
import { NestFactory } from '@nestjs/core'
import { DocumentBuilder, SwaggerModule } from '@nestjs/swagger'
import { TypeOrmModule } from '@nestjs/typeorm'
import { beanValidation } from 'typeorm-bean-validation'
import { BeanValidationModule, BeanValidationPipe } from 'typeorm-bean-validation/nestjs'
import { Car } from './car.js'
import { CarsController } from './cars.controller.js'

@Module({
  imports: [
    TypeOrmModule.forRoot({
      type: 'better-sqlite3',
      database: ':memory:',
      entities: [Car],
      synchronize: true,
      subscribers: [beanValidation()],
    }),
    TypeOrmModule.forFeature([Car]),
    BeanValidationModule,
  ],
  controllers: [CarsController],
})
class AppModule {}

async function main(): Promise<void> {
  const app = await NestFactory.create(AppModule, { logger: ['error', 'warn'] })
  app.useGlobalPipes(new BeanValidationPipe({ whitelist: true }))
  SwaggerModule.setup('api', app, SwaggerModule.createDocument(app, new DocumentBuilder().setTitle('Cars').build()))
  await app.listen(process.env.PORT ?? 3000, '127.0.0.1')
  console.log(`Listening on ${await app.getUrl()}`)
}

void main()
