import { Injectable, type OnModuleInit } from '@nestjs/common';
import { DataSource } from 'typeorm';
import { Article, Comment, Membership, User } from '../blog/entities';

/** Each account's token, name, employer, salary and role in each organisation. */
const ACCOUNTS = [
  ['admin', 'Admin', 'acme', 91_000, { acme: 'member' }],
  ['editor', 'Editor', 'acme', 68_000, { acme: 'editor' }],
  ['member', 'Member', 'acme', 54_000, { acme: 'member' }],
  ['hr', 'HR', 'acme', 61_000, { acme: 'hr', globex: 'member' }],
  ['partner', 'Partner', 'globex', 75_000, { acme: 'member', globex: 'hr' }],
] as const;

const TITLES = ['Allow-lists', 'Sparse fieldsets', 'Batching', 'Cache headers'];

@Injectable()
export class Seed implements OnModuleInit {
  constructor(private readonly database: DataSource) {}

  async onModuleInit(): Promise<void> {
    const { manager } = this.database;
    await manager.insert(
      User,
      ACCOUNTS.map(([token, lastName, orgId, salary], index) => ({
        firstName: 'Demo',
        lastName,
        email: `${token}@example.com`,
        phone: `555-01${50 - index * 7}`,
        password: `hash-of-${token}`,
        role: token === 'admin' ? 'admin' : 'user',
        orgId,
        salary,
        settings: { theme: token === 'admin' ? 'dark' : 'light' },
      })),
    );
    await manager.insert(
      Membership,
      ACCOUNTS.flatMap(([, , , , roles], index) =>
        Object.entries(roles).map(([orgId, role]) => ({ userId: index + 1, orgId, role })),
      ),
    );
    await manager.insert(
      Article,
      TITLES.map((title, index) => ({
        title,
        body: `A few words about ${title.toLowerCase()}, and why a response should hold no more than was asked for.`,
        reviewNotes: index % 2 ? 'Needs an example.' : 'Ready.',
        publishedAt: new Date(Date.UTC(2026, 0, 5 + index * 7)),
        authorId: (index % 3) + 1,
        orgId: 'acme',
      })),
    );
    await manager.insert(Article, {
      status: 'draft',
      title: 'Masks (draft)',
      body: 'To be written.',
      reviewNotes: 'Not ready.',
      authorId: 3,
      orgId: 'acme',
    });
    await manager.insert(
      Comment,
      ['Clear and short.', 'What about <b>nested</b> lists?', 'This saved a query.'].map((text, index) => ({
        text,
        ipAddress: `192.0.2.${index + 10}`,
        articleId: index < 2 ? 1 : 3,
        author: { id: ((index + 1) % 3) + 1 },
      })),
    );
  }
}
