import {
  IsBoolean,
  IsDateString,
  IsEnum,
  IsISO31661Alpha2,
  IsLatitude,
  IsNotEmpty,
  IsNumber,
  IsObject,
  IsOptional,
  IsString,
  IsUrl,
  IsUUID,
  Matches,
  Max,
  MaxLength,
  Min,
  ValidateNested,
} from 'class-validator'
import {
  Column,
  CreateDateColumn,
  DeleteDateColumn,
  Entity,
  Index,
  JoinColumn,
  ManyToOne,
  OneToMany,
  PrimaryGeneratedColumn,
  RelationId,
  UpdateDateColumn,
  type ValueTransformer,
} from 'typeorm'

export enum Currency {
  EUR = 'EUR',
  USD = 'USD',
}

/** The servers' drivers load a decimal as text. */
export const numeric: ValueTransformer = {
  to: (value?: number | null) => value,
  from: (stored: string | number | null) => (stored === null ? null : Number(stored)),
}

export const cents: ValueTransformer = {
  to: (amount?: number | null) => (typeof amount === 'number' ? Math.round(amount * 100) : amount),
  from: (stored: number | null) => (stored === null ? null : stored / 100),
}

export const MONEY = { type: 'decimal', precision: 10, scale: 2 } as const

export abstract class Model {
  constructor(input?: object) {
    Object.assign(this, input)
  }
}

export abstract class BaseEntity extends Model {
  @PrimaryGeneratedColumn('uuid') @IsOptional() @IsUUID() id!: string
  @CreateDateColumn() @IsOptional() @IsDateString() createdAt!: Date
  @UpdateDateColumn() @IsOptional() @IsDateString() updatedAt!: Date
  @DeleteDateColumn() @IsOptional() @IsDateString() deletedAt?: Date | null
  @Column({ type: Boolean, nullable: true, default: true }) @IsOptional() @IsBoolean() isActive?: boolean
  @Column({ type: Date, nullable: true }) @IsOptional() @IsDateString() archivedAt?: Date | null
}

@Entity()
export class Tenant extends BaseEntity {
  @Column('varchar', { length: 100 }) @IsNotEmpty() @IsString() @MaxLength(100) name!: string
  @Column('varchar', { nullable: true }) @IsOptional() @IsUrl() logo?: string | null
  @OneToMany(() => Organization, (organization) => organization.tenant, { lazy: true }) organizations!: Promise<
    Organization[]
  >
}

export abstract class TenantEntity extends BaseEntity {
  @ManyToOne(() => Tenant, { onDelete: 'CASCADE' }) @JoinColumn() @IsOptional() @IsObject() tenant?: Tenant

  @Column('uuid')
  @Index()
  @RelationId((it: TenantEntity) => it.tenant)
  @IsUUID()
  tenantId!: string
}

export class Address {
  @Column('varchar', { length: 60, nullable: true }) @IsNotEmpty() city!: string
  @Column('varchar', { length: 2, nullable: true }) @IsISO31661Alpha2() country!: string
  @Column('varchar', { length: 10, nullable: true }) @IsOptional() @Matches(/^[0-9A-Z ]+$/) postcode?: string | null

  @Column('decimal', { precision: 9, scale: 6, nullable: true, transformer: numeric })
  @IsOptional()
  @IsLatitude()
  latitude?: number | null
}

@Entity()
export class Organization extends TenantEntity {
  @Column('varchar') @IsNotEmpty() @IsString() name!: string
  @Column('simple-enum', { enum: Currency }) @IsEnum(Currency) currency!: Currency
  @Column(() => Address) @ValidateNested() address!: Address
  @Column('date', { nullable: true }) @IsOptional() @IsDateString() registeredOn?: string | null
  @Column('json', { nullable: true }) @IsOptional() @IsObject() preferences?: object | null
  @Column('time', { nullable: true }) @IsOptional() @IsString() opensAt?: string | null

  @Column('decimal', { precision: 5, scale: 2, default: 0 })
  @IsNumber()
  @Min(0)
  @Max(100)
  bonusPercentage!: number
}

export abstract class OrganizationEntity extends TenantEntity {
  @ManyToOne(() => Organization, { nullable: true, onDelete: 'CASCADE' })
  @IsOptional()
  @IsObject()
  organization?: Organization | null

  @Column('uuid', { nullable: true })
  @RelationId((it: OrganizationEntity) => it.organization)
  @IsOptional()
  @IsUUID()
  organizationId?: string | null
}
