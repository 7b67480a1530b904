import { Column, Entity, ManyToOne, OneToMany, PrimaryGeneratedColumn } from 'typeorm'
import { Exists, Min, NotBlank, Positive } from 'typeorm-bean-validation'
import { Member } from '../members/member.js'

@Entity()
export class Order {
  @PrimaryGeneratedColumn()
  id!: number

  @ManyToOne(() => Member, { nullable: false })
  @Exists()
  member!: Member

  @Column('datetime', { nullable: true })
  deliverAt!: Date | null

  @Column('simple-enum', { enum: ['post', 'courier'], default: 'post' })
  shipping!: 'post' | 'courier'

  @Column('boolean', { default: false })
  isPaid!: boolean

  @OneToMany(() => Line, (line) => line.order, { cascade: true })
  lines!: Line[]
}

@Entity()
export class Line {
  @PrimaryGeneratedColumn()
  id!: number

  @ManyToOne(() => Order, (order) => order.lines, { nullable: false })
  order!: Order

  @Column('varchar', { length: 20 })
  @NotBlank()
  sku!: string

  @Column('int')
  @Min(1)
  quantity!: number

  @Column('decimal', { precision: 8, scale: 2 })
  @Positive()
  price!: string
}
