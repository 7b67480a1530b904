// npx tsc -p examples/nestjs && node examples/nestjs/dist/main.js
// curl -i 127.0.0.1:3000/members -H 'Accept-Language: de' -d 'name=x&password=short'
// The OpenAPI document is at http://127.0.0.1:3000/api.
import { ValidationPipe } from '@nestjs/common'
import { NestFactory } from '@nestjs/core'
import { DocumentBuilder, SwaggerModule } from '@nestjs/swagger'
import { BeanValidationPipe } from 'typeorm-bean-validation/nestjs'
import { AppModule } from './app.module.js'

async function main(): Promise<void> {
  const app = await NestFactory.create(AppModule, { logger: ['error', 'warn'] })

  // The fallback checks the DTOs that use class-validator, such as MemberSearch. Leave it out if you have none.
  const fallback = new ValidationPipe({ whitelist: true, transform: true })
  app.useGlobalPipes(new BeanValidationPipe({ whitelist: true, transform: true, fallback }))

  SwaggerModule.setup('api', app, SwaggerModule.createDocument(app, new DocumentBuilder().setTitle('Shop').build()))
  await app.listen(process.env.PORT ?? 3000, '127.0.0.1')
  console.log(`Listening on ${await app.getUrl()}`)
}

void main()
