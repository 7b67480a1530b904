import {
  ArrayMaxSize,
  IsArray,
  IsBoolean,
  IsDate,
  IsDateString,
  IsEmail,
  IsEnum,
  IsHexColor,
  IsIn,
  IsInt,
  IsNotEmpty,
  IsNumber,
  IsObject,
  IsOptional,
  IsString,
  IsUUID,
  Length,
  Max,
  Min,
  MinLength,
  ValidateIf,
} from 'class-validator'
import {
  AfterLoad,
  Column,
  Entity,
  JoinColumn,
  JoinTable,
  ManyToMany,
  ManyToOne,
  OneToMany,
  OneToOne,
  RelationId,
} from 'typeorm'
import { cents, MONEY, numeric, OrganizationEntity, TenantEntity } from './base.js'

export enum Permission {
  ViewInvoices = 'VIEW_INVOICES',
  EditInvoices = 'EDIT_INVOICES',
}

@Entity()
export class Tag extends OrganizationEntity {
  @Column('varchar', { length: 30 }) @Length(1, 30) name!: string
  @Column('varchar', { default: '#cccccc' }) @IsHexColor() color!: string
}

@Entity()
export class Role extends TenantEntity {
  @Column('varchar') @IsNotEmpty() name!: string
  @Column({ type: Boolean, default: false }) @IsBoolean() isSystem!: boolean

  @OneToMany(() => RolePermission, (permission) => permission.role, { cascade: true, eager: true })
  @IsOptional()
  @IsArray()
  permissions?: RolePermission[]
}

@Entity()
export class RolePermission extends TenantEntity {
  @Column('varchar') @IsEnum(Permission) permission!: Permission
  @Column({ type: Boolean, default: false }) @IsBoolean() enabled!: boolean
  @ManyToOne(() => Role, (role) => role.permissions, { onDelete: 'CASCADE' }) role!: Role
  @Column('uuid') @RelationId((it: RolePermission) => it.role) @IsNotEmpty() @IsUUID() roleId!: string
}

@Entity()
export class User extends TenantEntity {
  @Column('varchar', { unique: true }) @IsEmail() email!: string
  @Column('varchar', { nullable: true }) @IsOptional() @IsString() firstName?: string | null
  @Column('varchar', { nullable: true }) @IsOptional() @IsString() lastName?: string | null
  @Column('varchar', { select: false }) @IsString() @MinLength(20) hash!: string
  @Column('varchar', { default: 'en' }) @IsIn(['en', 'de', 'bg']) language!: string
  @Column({ type: Date, nullable: true }) @IsOptional() @IsDate() lastLoginAt?: Date | null
  @ManyToOne(() => Role, { eager: true, nullable: true, onDelete: 'SET NULL' }) @IsOptional() role?: Role | null
  @Column('uuid', { nullable: true }) @RelationId((it: User) => it.role) @IsOptional() @IsUUID() roleId?: string | null

  @IsOptional() @IsString() name?: string

  @AfterLoad()
  fillName() {
    this.name = [this.firstName, this.lastName].filter(Boolean).join(' ')
  }
}

@Entity()
export class Employee extends OrganizationEntity {
  @OneToOne(() => User, { cascade: true, onDelete: 'CASCADE' }) @JoinColumn() @IsObject() user!: User
  @Column('uuid') @RelationId((it: Employee) => it.user) @IsUUID() userId!: string
  @Column({ type: Date, nullable: true }) @IsOptional() @IsDateString() startedWorkOn?: Date | null
  @Column('int', { nullable: true, transformer: cents }) @IsOptional() @IsNumber() @Min(1) billRate?: number | null
  @Column('smallint', { default: 40 }) @IsInt() @Min(0) @Max(168) weeklyLimit!: number

  @Column('simple-array', { nullable: true })
  @IsOptional()
  @ArrayMaxSize(3)
  @IsString({ each: true })
  skills?: string[] | null

  @ManyToMany(() => Tag) @JoinTable() @IsOptional() @IsArray() tags?: Tag[]
  @RelationId((it: Employee) => it.tags) @IsOptional() @IsUUID(undefined, { each: true }) tagIds?: string[]
  @OneToMany(() => TimeOff, (timeOff) => timeOff.employee, { lazy: true }) timeOff!: Promise<TimeOff[]>
}

@Entity()
export class Team extends OrganizationEntity {
  @Column('varchar') @IsNotEmpty() name!: string
  @OneToMany(() => TeamMember, (member) => member.team, { cascade: true }) @IsOptional() members?: TeamMember[]
}

@Entity()
export class TeamMember extends OrganizationEntity {
  @Column({ type: Boolean, default: false }) @IsBoolean() isManager!: boolean
  @ManyToOne(() => Team, (team) => team.members, { onDelete: 'CASCADE', orphanedRowAction: 'delete' }) team!: Team
  @Column('uuid') @RelationId((it: TeamMember) => it.team) @IsUUID() teamId!: string
  @ManyToOne(() => Employee, { onDelete: 'CASCADE' }) employee!: Employee
  @Column('uuid') @RelationId((it: TeamMember) => it.employee) @IsUUID() employeeId!: string
}

@Entity()
export class TimeOff extends OrganizationEntity {
  @Column('date') @IsDate() firstDay!: Date
  @Column({ ...MONEY, transformer: numeric }) @IsNumber() @Min(0.5) days!: number
  @Column('varchar', { default: 'requested' }) @IsIn(['requested', 'approved', 'denied']) status!: string

  @Column('text', { nullable: true })
  @ValidateIf((it: TimeOff) => it.status === 'denied')
  @IsNotEmpty()
  reason?: string | null

  @ManyToOne(() => Employee, (employee) => employee.timeOff, { lazy: true }) employee!: Promise<Employee>
  @Column('uuid') @RelationId((it: TimeOff) => it.employee) @IsUUID() employeeId!: string
}
