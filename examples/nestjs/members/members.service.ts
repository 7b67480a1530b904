import { Injectable, NotFoundException } from '@nestjs/common'
import { InjectRepository } from '@nestjs/typeorm'
import { In, Repository } from 'typeorm'
import { NotNull, Validated } from 'typeorm-bean-validation'
import { Member } from './member.js'
import type { NewMember } from './requests.js'

@Injectable()
export class MembersService {
  constructor(@InjectRepository(Member) private readonly members: Repository<Member>) {}

  /**
   * `create` turns the bodies into entities, so that `hashPassword` runs. The saved members are then loaded again, because
   * a loaded member has no password to leak into the response.
   */
  async add(bodies: NewMember[]): Promise<Member[]> {
    const saved = await this.members.save(this.members.create(bodies))
    return this.members.findBy({ id: In(saved.map(({ id }) => id)) })
  }

  named(name: string): Promise<Member[]> {
    return this.members.findBy({ name })
  }

  /** Promises more than the table holds. A member with no address is then the server's fault, and gives a 500. */
  @Validated()
  @NotNull()
  async emailOf(id: number): Promise<string | null> {
    const member = await this.members.findOneBy({ id })
    if (!member) throw new NotFoundException()
    return member.email
  }
}
