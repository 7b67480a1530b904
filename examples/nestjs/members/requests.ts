import { Transform } from 'class-transformer'
import { IsString, MinLength } from 'class-validator'
import { ArrayInput, InsertInput, Size } from 'typeorm-bean-validation'
import { Member } from './member.js'

export class NewMember extends InsertInput(Member, { omit: ['id', 'isAdmin'] }) {}

@Size({ max: 100 })
export class NewMembers extends ArrayInput(NewMember) {}

/** This class has only class-validator's decorators, so the pipe hands it to its fallback, Nest's `ValidationPipe`. */
export class MemberSearch {
  @Transform(({ value }: { value: unknown }) => (typeof value === 'string' ? value.trim() : value))
  @IsString()
  @MinLength(2)
  name!: string
}
