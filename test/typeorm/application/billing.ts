import {
  ArrayNotEmpty,
  IsDateString,
  IsEnum,
  IsInt,
  IsNotEmpty,
  IsNumber,
  IsPositive,
  IsString,
  IsUUID,
  MaxLength,
  Min,
  ValidateNested,
} from 'class-validator'
import { Column, Entity, ManyToOne, OneToMany, RelationId } from 'typeorm'
import { cents, Currency, MONEY, numeric, OrganizationEntity } from './base.js'
import { Contact } from './work.js'

@Entity()
export class Invoice extends OrganizationEntity {
  @Column('bigint', { transformer: numeric }) @IsInt() @IsPositive() invoiceNumber!: number
  @Column('date') @IsDateString() issuedOn!: string
  @Column('varchar', { length: 3 }) @IsEnum(Currency) currency!: Currency
  @Column(MONEY) @IsNumber({ maxDecimalPlaces: 2 }) @Min(0) total!: number
  @ManyToOne(() => Contact, { eager: true }) contact!: Contact
  @Column('uuid') @RelationId((it: Invoice) => it.contact) @IsUUID() contactId!: string

  @OneToMany(() => InvoiceItem, (item) => item.invoice, { cascade: true })
  @ArrayNotEmpty()
  @ValidateNested({ each: true })
  items!: InvoiceItem[]
}

@Entity()
export class InvoiceItem extends OrganizationEntity {
  @Column('varchar') @IsNotEmpty() description!: string
  @Column({ ...MONEY, transformer: numeric }) @IsNumber() @Min(0) price!: number
  @Column('int') @IsInt() @IsPositive() quantity!: number
  @ManyToOne(() => Invoice, (invoice) => invoice.items, { onDelete: 'CASCADE' }) invoice!: Invoice
  @Column('uuid') @RelationId((it: InvoiceItem) => it.invoice) @IsUUID() invoiceId!: string
}

@Entity()
export class Payment extends OrganizationEntity {
  @Column('int', { transformer: cents }) @IsNumber() @IsPositive() amount!: number
  @Column({ type: Date }) @IsDateString() paidAt!: Date
  @ManyToOne(() => Invoice, { onDelete: 'CASCADE' }) invoice!: Invoice
  @Column('uuid') @RelationId((it: Payment) => it.invoice) @IsUUID() invoiceId!: string
}

@Entity()
export class Expense extends OrganizationEntity {
  @Column(MONEY) @IsNumber() @IsPositive() amount!: number
  @Column('simple-enum', { enum: Currency, default: Currency.EUR }) currency!: Currency
  @Column('varchar') purpose!: string
  // Nullable without `@IsOptional`, as is common where only requests were ever validated.
  @Column('varchar', { nullable: true }) @IsString() @MaxLength(40) reference!: string | null
}
