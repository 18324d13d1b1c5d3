import { CacheModule } from '@nestjs/cache-manager';
import { Controller, Get } from '@nestjs/common';
import { APP_INTERCEPTOR } from '@nestjs/core';
import { allOf, definePolicy, FieldsetsModule, is, owner, pickFields, related, Serialize } from 'nestjs-fieldsets';
import { FieldsetsCacheInterceptor } from 'nestjs-fieldsets/cache';
import { startApp } from '../support/app';
import { outcome } from '../support/cached-app';

const Reply = definePolicy({ name: 'reply', allow: [is('internal', false), owner('by')], fields: { by: true } });
const Ticket = definePolicy({
  name: 'ticket',
  fields: {
    subject: { allow: related('watchers', allOf(owner('id'), is('muted', false))) },
    replies: { policy: Reply },
    replyCount: { count: 'replies' },
    ofViewer: { allow: is('region', (viewer) => viewer.user.region), optIn: true },
    inRelated: { allow: related('watchers', (watcher) => watcher.muted), optIn: true },
  },
});
const Counted = pickFields(Ticket, ['replyCount']);

const ticket = () => ({
  subject: 's',
  ofViewer: 'v',
  inRelated: 'r',
  region: 'north',
  watchers: [1, 2].map((id) => ({ id, muted: id === 2 })),
  replies: [true, false].map((internal) => ({ by: 1, internal })),
});

@Controller()
class TicketsController {
  @Get('ticket') @Serialize(Ticket) whole() {
    return ticket();
  }
  @Get('counted') @Serialize(Counted) counted() {
    return ticket();
  }
}

let app;
beforeAll(async () => {
  app = await startApp({
    platform: 'express',
    imports: [FieldsetsModule.forRoot(), CacheModule.register()],
    controllers: [TicketsController],
    providers: [{ provide: APP_INTERCEPTOR, useClass: FieldsetsCacheInterceptor }],
  });
});

async function askAs(path, users) {
  const outcomes = [];
  for (const user of users) outcomes.push(outcome(await app.get(path, user)));
  return outcomes;
}

it.each([
  ['/ticket?fields=subject,replyCount', { subject: 's', replyCount: 2 }, { replyCount: 1 }],
  ['/counted', { replyCount: 2 }, { replyCount: 1 }],
])('stores %s for each viewer, since its rules are data', async (path, first, second) => {
  expect(await askAs(path, [{ id: 1 }, { id: 2 }, { id: 1 }, { id: 2 }])).toEqual([
    ['MISS', first],
    ['MISS', second],
    ['HIT', first],
    ['HIT', second],
  ]);
});

it('stores nothing after a function of the viewer, which may read what the key leaves out', async () => {
  const users = ['north', 'south'].map((region) => ({ id: 1, region }));
  expect(await askAs('/ticket?fields=ofViewer', users)).toEqual([
    ['MISS', { ofViewer: 'v' }],
    ['MISS', {}],
  ]);
});

it('stores nothing after a function inside related', async () => {
  const miss = ['MISS', { inRelated: 'r' }];
  expect(await askAs('/ticket?fields=inRelated', [{ id: 1 }, { id: 1 }])).toEqual([miss, miss]);
});
