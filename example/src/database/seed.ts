import { Injectable, type OnModuleInit } from '@nestjs/common';
import { DataSource } from 'typeorm';
import { Article, Comment, User } from '../blog/entities';

const ACCOUNTS = [
  ['Admin', 'admin', 91_000],
  ['Editor', 'editor', 68_000],
  ['Member', 'member', 54_000],
] as const;

const TITLES = ['Allow-lists', 'Sparse fieldsets', 'Batching', 'Cache headers'];

@Injectable()
export class Seed implements OnModuleInit {
  constructor(private readonly database: DataSource) {}

  async onModuleInit(): Promise<void> {
    const { manager } = this.database;
    await manager.insert(
      User,
      ACCOUNTS.map(([lastName, role, salary]) => ({
        firstName: 'Demo',
        lastName,
        email: `${role}@example.com`,
        password: `hash-of-${role}`,
        role,
        salary,
        settings: { theme: role === 'admin' ? 'dark' : 'light' },
      })),
    );
    await manager.insert(
      Article,
      TITLES.map((title, index) => ({
        title,
        body: `A few words about ${title.toLowerCase()}, and why a response should hold no more than was asked for.`,
        reviewNotes: index % 2 ? 'Needs an example.' : 'Ready.',
        publishedAt: new Date(Date.UTC(2026, 0, 5 + index * 7)),
        authorId: (index % ACCOUNTS.length) + 1,
      })),
    );
    await manager.insert(
      Comment,
      ['Clear and short.', 'What about <b>nested</b> lists?', 'This saved a query.'].map((text, index) => ({
        text,
        ipAddress: `192.0.2.${index + 10}`,
        articleId: index < 2 ? 1 : 3,
        author: { id: ((index + 1) % ACCOUNTS.length) + 1 },
      })),
    );
  }
}
