import {
  IsArray,
  IsBoolean,
  IsDateString,
  IsEmail,
  IsEnum,
  IsInt,
  IsNotEmpty,
  IsNumber,
  IsObject,
  IsOptional,
  IsPositive,
  IsString,
  IsUUID,
  Matches,
  MaxLength,
  Min,
} from 'class-validator'
import { Column, Entity, JoinTable, ManyToMany, ManyToOne, OneToMany, RelationId, VersionColumn } from 'typeorm'
import { MONEY, OrganizationEntity } from './base.js'
import { Employee, Tag } from './people.js'

export enum TaskStatus {
  Open = 'open',
  InProgress = 'in-progress',
  Done = 'done',
}

export enum Priority {
  Low,
  Medium,
  High,
}

@Entity()
export class Contact extends OrganizationEntity {
  @Column('varchar') @IsNotEmpty() name!: string
  @Column('varchar', { nullable: true }) @IsOptional() @IsEmail() email?: string | null
  @Column('varchar', { length: 20, nullable: true }) phone?: string | null
  @Column('simple-json', { nullable: true }) @IsOptional() @IsObject() customFields?: object | null
  @OneToMany(() => Project, (project) => project.contact) projects?: Project[]
}

@Entity()
export class Project extends OrganizationEntity {
  @Column('varchar') @IsNotEmpty() name!: string
  @Column('varchar', { length: 8 }) @Matches(/^[A-Z]{2,8}$/) code!: string
  @Column({ ...MONEY, nullable: true }) @IsOptional() @IsNumber() @IsPositive() budget?: number | null
  @Column({ type: Boolean, default: true }) @IsBoolean() billable!: boolean
  @ManyToOne(() => Contact, (contact) => contact.projects, { onDelete: 'SET NULL' }) contact?: Contact | null

  @Column('uuid', { nullable: true })
  @RelationId((it: Project) => it.contact)
  @IsOptional()
  @IsUUID()
  contactId?: string | null

  @ManyToMany(() => Employee) @JoinTable() @IsOptional() @IsArray() members?: Employee[]
  @OneToMany(() => Task, (task) => task.project, { lazy: true }) tasks!: Promise<Task[]>
}

@Entity()
export class Task extends OrganizationEntity {
  @Column('varchar') @IsNotEmpty() @MaxLength(255) title!: string
  @Column('simple-enum', { enum: TaskStatus, default: TaskStatus.Open }) @IsEnum(TaskStatus) status!: TaskStatus
  @Column('int', { default: Priority.Medium }) @IsEnum(Priority) priority!: Priority
  @Column('bigint', { nullable: true }) @IsOptional() @IsInt() @Min(0) estimate?: number | null
  @Column({ type: Date, nullable: true }) @IsOptional() @IsDateString() dueAt?: Date | null
  @VersionColumn({ type: 'int' }) @IsInt() version!: number
  @ManyToOne(() => Project, (project) => project.tasks, { onDelete: 'CASCADE' }) project!: Project
  @Column('uuid') @RelationId((it: Task) => it.project) @IsUUID() projectId!: string
  @ManyToOne(() => Task, { nullable: true }) @IsOptional() @IsObject() parent?: Task | null
  @RelationId((it: Task) => it.parent) @IsOptional() @IsUUID() parentId?: string | null
  @ManyToMany(() => Tag, { eager: true }) @JoinTable() @IsOptional() @IsArray() tags?: Tag[]
}

@Entity()
export class Comment extends OrganizationEntity {
  @Column('text') @IsNotEmpty() @IsString() body!: string
  @Column('json', { nullable: true }) @IsOptional() @IsEmail({}, { each: true }) mentions?: string[] | null
  @ManyToOne(() => Task, { nullable: false, onDelete: 'CASCADE' }) @IsObject() task!: Task
}

@Entity()
export class TimeLog extends OrganizationEntity {
  @Column({ type: Date }) @IsDateString() startedAt!: Date
  @Column({ type: Date, nullable: true }) @IsOptional() @IsDateString() stoppedAt?: Date | null
  @Column('float', { default: 0 }) @IsNumber() @Min(0) activity!: number
  @ManyToOne(() => Employee, { onDelete: 'CASCADE' }) employee!: Employee
  @Column('uuid') @RelationId((it: TimeLog) => it.employee) @IsUUID() employeeId!: string
  @ManyToOne(() => Task, { lazy: true, nullable: true, onDelete: 'SET NULL' }) @IsOptional() task!: Promise<Task | null>
  @Column('uuid', { nullable: true }) @RelationId((it: TimeLog) => it.task) @IsOptional() @IsUUID() taskId?: string
}
