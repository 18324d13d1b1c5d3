// What an example in a doc comment takes for granted when it shows only the inside of a handler.
import type { NodePgDatabase } from 'drizzle-orm/node-postgres';
import { integer, pgTable, text } from 'drizzle-orm/pg-core';
import type { Model } from 'mongoose';
import type { Fieldset } from 'nestjs-fieldsets';
import type { Repository } from 'typeorm';
import type { User } from './app';

export const users = pgTable('users', { id: integer().primaryKey(), email: text() });

export declare const fields: Fieldset;
export declare const repository: Repository<User>;
export declare const db: NodePgDatabase<{ users: typeof users }>;
export declare const userModel: Model<User>;
