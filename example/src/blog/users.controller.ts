import { Controller, Get, Param, ParseIntPipe } from '@nestjs/common';
import { ApiOkResponse } from '@nestjs/swagger';
import { InjectRepository } from '@nestjs/typeorm';
import { Fields, Fieldset, Serialize } from 'nestjs-fieldsets';
import { findOneOrFail, findPage, type Page } from 'nestjs-fieldsets/orm';
import { Repository } from 'typeorm';
import { User } from './entities';
import { UserPolicy } from './policies';

@Controller('users')
export class UsersController {
  constructor(@InjectRepository(User) private readonly users: Repository<User>) {}

  // Hidden and masked fields are safe to list: a user matches, or is sorted, only by what the viewer may see.
  @Get()
  @Serialize(UserPolicy, {
    defaults: 'id,name,orgId',
    page: { sort: ['id', 'email', 'phone', 'salary'], filter: ['orgId', 'email', 'phone', 'salary', 'articles.title'] },
  })
  @ApiOkResponse({ type: [User] })
  list(@Fields() fields: Fieldset): Promise<Page<User>> {
    return findPage(fields, this.users);
  }

  @Get(':id')
  @Serialize(UserPolicy)
  @ApiOkResponse({ type: User })
  one(@Param('id', ParseIntPipe) id: number, @Fields() fields: Fieldset): Promise<User> {
    return findOneOrFail(fields, this.users, { where: { id } });
  }
}
