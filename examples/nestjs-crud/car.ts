import { Column, Entity, PrimaryGeneratedColumn } from 'typeorm'
import { AssertTrue, InsertInput, Min, NotNull, Size, UniqueValue, UpdateInput } from 'typeorm-bean-validation'

@Entity()
export class Car {
  @PrimaryGeneratedColumn() id!: number
  @Column('varchar', { length: 40 }) manufacturer!: string
  @Column('varchar') @Size({ min: 2, max: 14 }) @UniqueValue() licensePlate!: string
  @Column('int') @Min(2) seatCount!: number
  @Column('simple-enum', { enum: ['petrol', 'electric'], default: 'petrol' }) fuel!: 'petrol' | 'electric'
}

export class NewCar extends InsertInput(Car) {
  @NotNull() @AssertTrue() acceptsTerms!: boolean
}

export class CarPatch extends UpdateInput(Car, { omit: ['manufacturer'] }) {}
