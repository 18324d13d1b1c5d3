import { type CanActivate, type ExecutionContext, Injectable, UnauthorizedException } from '@nestjs/common';
import type { Request } from 'express';

/** Demo tokens: each is its role's name. A real app would verify a signed token here. */
export const USERS_BY_TOKEN = new Map([
  ['admin', { id: 1, role: 'admin' }],
  ['editor', { id: 2, role: 'editor' }],
  ['member', { id: 3, role: 'member' }],
]);

export const ROLES = ['member', 'editor', 'admin'];

@Injectable()
export class TokenGuard implements CanActivate {
  canActivate(context: ExecutionContext): boolean {
    const request = context.switchToHttp().getRequest<Request & { user?: unknown }>();
    const { authorization } = request.headers;
    if (authorization === undefined) return true;

    request.user = USERS_BY_TOKEN.get(/^Bearer (.+)$/i.exec(authorization)?.[1] ?? '');
    if (!request.user) throw new UnauthorizedException(`Send "Bearer" and one of: ${ROLES.join(', ')}`);
    return true;
  }
}
