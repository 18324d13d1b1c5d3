import {
  BadRequestException,
  Controller,
  DefaultValuePipe,
  Get,
  NotFoundException,
  Param,
  ParseIntPipe,
  Query,
} from '@nestjs/common';
import { ApiOkResponse, ApiProperty, ApiQuery } from '@nestjs/swagger';
import { InjectRepository } from '@nestjs/typeorm';
import { Fields, Fieldset, Serialize } from 'nestjs-fieldsets';
import { toTypeOrm } from 'nestjs-fieldsets/orm';
import { Repository } from 'typeorm';
import { User } from './entities';
import { UserPolicy } from './policies';

const PAGE_SIZE = 10;
const SORTABLE = ['id', 'email', 'phone', 'salary'];

class UserPage {
  @ApiProperty({ type: [User] }) users!: User[];
  @ApiProperty() total!: number;
}

@Controller('users')
export class UsersController {
  constructor(@InjectRepository(User) private readonly users: Repository<User>) {}

  @Get()
  @Serialize(UserPolicy, { at: 'users', defaults: 'id,name,orgId' })
  @ApiOkResponse({ type: UserPage })
  @ApiQuery({ name: 'page', required: false })
  @ApiQuery({ name: 'org', required: false, description: 'Lists only the employees of this organisation.' })
  @ApiQuery({ name: 'sort', required: false, description: 'A field that you may see on every user in the list.' })
  async list(
    @Fields() fields: Fieldset,
    @Query('page', new DefaultValuePipe(1), ParseIntPipe) page: number,
    @Query('sort', new DefaultValuePipe('id')) sort: string,
    @Query('org') orgId?: string,
  ): Promise<UserPage> {
    const where = orgId ? { orgId } : {};
    // An order reveals the field that it sorts by, so a hidden or masked one is refused as an unknown one is.
    const sortable = SORTABLE.filter((name) => fields.allows(name, where));
    if (!sortable.includes(sort)) throw new BadRequestException(`sort must be one of: ${sortable.join(', ')}`);
    if (page < 1 || page > 1_000_000) throw new BadRequestException('page must be from 1 to 1000000');

    const users = await this.users.find({
      ...toTypeOrm(fields, this.users, { needs: [sort] }),
      where,
      // The id settles ties, so that no user is on two pages.
      order: { [sort]: 'ASC', id: 'ASC' },
      skip: (page - 1) * PAGE_SIZE,
      take: PAGE_SIZE,
    });
    // Not findAndCount: on TypeORM 1 it counts joined rows, so the total would change with the selection.
    return { users, total: await this.users.count({ where }) };
  }

  @Get(':id')
  @Serialize(UserPolicy)
  @ApiOkResponse({ type: User })
  async one(@Param('id', ParseIntPipe) id: number, @Fields() fields: Fieldset): Promise<User> {
    const user = await this.users.findOne({ ...toTypeOrm(fields, this.users), where: { id } });
    if (!user) throw new NotFoundException(`There is no user ${id}`);
    return user;
  }
}
