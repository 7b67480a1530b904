import {
  Body,
  Controller,
  Delete,
  Get,
  HttpCode,
  NotFoundException,
  Param,
  ParseIntPipe,
  Patch,
  Post,
} from '@nestjs/common'
import { InjectRepository } from '@nestjs/typeorm'
import { Repository } from 'typeorm'
import { Car, CarPatch, NewCar } from './car.js'

@Controller('cars')
export class CarsController {
  constructor(@InjectRepository(Car) private readonly cars: Repository<Car>) {}

  @Post()
  add(@Body() car: NewCar): Promise<Car> {
    return this.cars.save(this.cars.create(car))
  }

  @Get(':id')
  async find(@Param('id', ParseIntPipe) id: number): Promise<Car> {
    const car = await this.cars.findOneBy({ id })
    if (!car) throw new NotFoundException()
    return car
  }

  @Patch(':id')
  async change(@Param('id', ParseIntPipe) id: number, @Body() patch: CarPatch): Promise<Car> {
    return this.cars.save(Object.assign(await this.find(id), patch))
  }

  @Delete(':id')
  @HttpCode(204)
  async remove(@Param('id', ParseIntPipe) id: number): Promise<void> {
    await this.cars.remove(await this.find(id))
  }
}
