import { type CanActivate, type ExecutionContext, Injectable, UnauthorizedException } from '@nestjs/common';
import { InjectRepository } from '@nestjs/typeorm';
import type { Request } from 'express';
import type { Viewer } from 'nestjs-fieldsets';
import { Repository } from 'typeorm';
import { User } from '../blog/entities';

export type AppRequest = Request & { user?: User };

/** What the policies know of a user. `roleIn` reads `rolesIn`. */
export function viewerOf({ id, role, memberships }: User): Viewer {
  return { id, roles: [role], rolesIn: Object.fromEntries(memberships.map(({ orgId, role }) => [orgId, role])) };
}

/** For the demo, the token of editor@example.com is "editor". A real app would verify a signed token here. */
@Injectable()
export class TokenGuard implements CanActivate {
  constructor(@InjectRepository(User) private readonly users: Repository<User>) {}

  async canActivate(context: ExecutionContext): Promise<boolean> {
    const request = context.switchToHttp().getRequest<AppRequest>();
    const { authorization } = request.headers;
    if (authorization === undefined) return true;

    const email = `${/^Bearer (.+)$/i.exec(authorization)?.[1] ?? ''}@example.com`;
    const user = await this.users.findOne({ where: { email }, relations: { memberships: true } });
    if (!user) throw new UnauthorizedException('Send "Bearer" and one of: admin, editor, member, hr, partner');
    request.user = user;
    return true;
  }
}
