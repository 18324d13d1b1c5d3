import { Controller, Get, Query, Req } from '@nestjs/common';
import { ApiExcludeController } from '@nestjs/swagger';
import { SkipFieldsets, type Viewer } from 'nestjs-fieldsets';
import { type AccessMatrix, accessMatrix } from 'nestjs-fieldsets/testing';
import { DataSource, Like } from 'typeorm';
import { type AppRequest, viewerOf } from '../auth/token.guard';
import { User } from '../blog/entities';
import { HIERARCHY, ROLES, UserPolicy } from '../blog/policies';
import { explainIgnored, explainRecords, type Reason } from './reasons';

export const MATRIX = accessMatrix([UserPolicy], { roles: ROLES, hierarchy: HIERARCHY });

const viewerIn = ({ user }: AppRequest): Viewer => (user ? viewerOf(user) : { roles: [] });

/** For the demo only. These routes name hidden fields, hidden records and rules, so no real app should have them. */
@Controller('playground')
@ApiExcludeController()
@SkipFieldsets()
export class PlaygroundController {
  constructor(private readonly database: DataSource) {}

  @Get('matrix')
  matrix(): AccessMatrix {
    return MATRIX;
  }

  @Get('viewers')
  async viewers(): Promise<(Viewer & { token: string })[]> {
    const users = await this.database.manager.find(User, {
      where: { email: Like('%@example.com') },
      relations: { memberships: true },
      order: { id: 'ASC' },
      take: 10,
    });
    return users.map((user) => ({ token: user.email.split('@')[0], ...viewerOf(user) }));
  }

  @Get('reasons')
  reasons(@Req() request: AppRequest): Promise<Reason[]> {
    return explainRecords(viewerIn(request), MATRIX, this.database.manager);
  }

  @Get('ignored')
  ignored(@Req() request: AppRequest, @Query('header') header: string = ''): Promise<Reason[]> {
    return explainIgnored(viewerIn(request), header);
  }
}
