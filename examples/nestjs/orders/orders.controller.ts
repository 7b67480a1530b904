import { Body, Controller, Get, NotFoundException, Param, ParseIntPipe, Patch, Post, Query } from '@nestjs/common'
import { InjectRepository } from '@nestjs/typeorm'
import { Repository } from 'typeorm'
import { Order } from './order.js'
import { NewOrder, OrderPatch, OrderQuery } from './requests.js'

@Controller('orders')
export class OrdersController {
  constructor(@InjectRepository(Order) private readonly orders: Repository<Order>) {}

  @Post()
  add(@Body() order: NewOrder): Promise<Order> {
    return this.orders.save(this.orders.create(order))
  }

  @Get()
  async list(@Query() { page, limit, isPaid }: OrderQuery): Promise<{ orders: Order[]; nextPage: number }> {
    const orders = await this.orders.find({
      where: isPaid === undefined ? {} : { isPaid },
      relations: { member: true, lines: true },
      order: { id: 'ASC' },
      skip: (page - 1) * limit,
      take: limit,
    })
    return { orders, nextPage: page + 1 }
  }

  @Patch(':id')
  async change(@Param('id', ParseIntPipe) id: number, @Body() patch: OrderPatch): Promise<Order> {
    const order = await this.orders.findOneBy({ id })
    if (!order) throw new NotFoundException()
    return this.orders.save(this.orders.merge(order, patch))
  }
}
