import { randomBytes, scryptSync } from 'node:crypto'
import { BeforeInsert, Column, Entity, PrimaryGeneratedColumn } from 'typeorm'
import { Email, Past, Size, UniqueValue } from 'typeorm-bean-validation'
import { NotReserved } from './reserved-names.js'

/**
 * The group for rules about what a person typed. app.module.ts has it checked before the listeners, so the password's
 * length is checked before `hashPassword` replaces it with a hash.
 */
export class AsTyped {}

@Entity()
export class Member {
  @PrimaryGeneratedColumn()
  id!: number

  @Column('varchar')
  @Size({ min: 2, max: 14 })
  @NotReserved()
  @UniqueValue()
  name!: string

  @Column('varchar', { nullable: true })
  @Email()
  email!: string | null

  @Column('varchar', { nullable: true, select: false })
  @Size({ min: 10, max: 64, groups: [AsTyped] })
  password?: string | null

  @Column('date', { nullable: true })
  @Past()
  born!: string | null

  @Column('boolean', { default: false })
  newsletter!: boolean

  @Column('boolean', { default: false })
  isAdmin!: boolean

  @BeforeInsert()
  hashPassword(): void {
    if (!this.password) return
    const salt = randomBytes(16).toString('hex')
    this.password = `${salt}:${scryptSync(this.password, salt, 32).toString('hex')}`
  }
}
