import { Module } from '@nestjs/common'
import { TypeOrmModule } from '@nestjs/typeorm'
import { beanValidation } from 'typeorm-bean-validation'
import { BeanValidationModule } from 'typeorm-bean-validation/nestjs'
import { AsTyped, Member } from './members/member.js'
import { MembersController } from './members/members.controller.js'
import { MembersService } from './members/members.service.js'
import { NotReservedValidator, ReservedNames } from './members/reserved-names.js'
import { Line, Order } from './orders/order.js'
import { OrdersController } from './orders/orders.controller.js'

@Module({
  imports: [
    TypeOrmModule.forRoot({
      type: 'better-sqlite3',
      database: ':memory:',
      autoLoadEntities: true,
      synchronize: true,
      subscribers: [beanValidation({ columns: true, groups: { beforeListeners: [AsTyped] } })],
    }),
    TypeOrmModule.forFeature([Member, Order, Line]),
    BeanValidationModule,
  ],
  controllers: [MembersController, OrdersController],
  providers: [MembersService, ReservedNames, NotReservedValidator],
})
export class AppModule {}
