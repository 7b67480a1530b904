import {
  Body,
  Controller,
  Get,
  HttpCode,
  Param,
  ParseIntPipe,
  Post,
  Query,
  StandardSchemaValidationPipe,
  UsePipes,
} from '@nestjs/common'
import { standardSchema } from 'typeorm-bean-validation'
import type { Member } from './member.js'
import { MembersService } from './members.service.js'
import { MemberSearch, NewMember, NewMembers } from './requests.js'

@Controller('members')
export class MembersController {
  constructor(private readonly members: MembersService) {}

  /** Takes JSON or a form. In a form, `newsletter=on` becomes true, and an empty `born` becomes null. */
  @Post()
  async add(@Body() member: NewMember): Promise<Member | undefined> {
    const [added] = await this.members.add([member])
    return added
  }

  @Post('batch')
  addAll(@Body() members: NewMembers): Promise<Member[]> {
    return this.members.add(members)
  }

  /** Checks a form without storing it. This route shows the same class used through Nest's pipe for Standard Schemas. */
  @Post('check')
  @HttpCode(200)
  @UsePipes(new StandardSchemaValidationPipe())
  check(@Body({ schema: standardSchema(NewMember, { whitelist: true, transform: true }) }) member: unknown): unknown {
    return member
  }

  @Get()
  search(@Query() { name }: MemberSearch): Promise<Member[]> {
    return this.members.named(name)
  }

  @Get(':id/email')
  async email(@Param('id', ParseIntPipe) id: number): Promise<{ email: string | null }> {
    return { email: await this.members.emailOf(id) }
  }
}
