// What the manual's samples take for granted: Nest's own names, and the reader's app. Ours they must import.
import { drizzle } from 'drizzle-orm/node-postgres';
import { integer, pgTable, text } from 'drizzle-orm/pg-core';
import { BaseSerializerService, definePolicy } from 'nestjs-fieldsets';

export { BadRequestException, Controller, Get, type INestApplication, Injectable, Module, Query } from '@nestjs/common';
export { Repository } from 'typeorm';
export { Prisma, PrismaClient } from '../support/prisma/client/client';

export class User {
  id!: number;
  name!: string;
  firstName!: string;
  lastName!: string;
  email!: string;
  password!: string;
  salary!: number;
  settings!: Record<string, unknown>;
  articles!: Article[];
}

export class Article {
  title!: string;
  body!: string;
  author!: User;
}

export declare class Ticket {
  id: number;
  subject: string;
  status: 'open' | 'closed';
  priority: number;
  orgId: number;
  requesterId: number;
  replies: Reply[];
}

export declare class Reply {
  id: number;
  body: string;
  internal: boolean;
  ticket: Ticket;
}

export declare class Follows {
  countFor(users: User[]): Promise<number[]>;
}

export declare class UserSerializer extends BaseSerializerService<User, object> {
  serialize(user: User): object;
}

export const UserPolicy = definePolicy<User>({ name: 'user', fields: { id: true } });
export const ArticlePolicy = definePolicy<Article>({ name: 'article', fields: { title: true } });

export const users = pgTable('users', { id: integer().primaryKey(), name: text(), email: text() });
export const db = drizzle('', { schema: { users } });
