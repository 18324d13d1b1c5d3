import type { Types } from 'mongoose';
import { allOf, definePolicy, is, not, owner, related, roleIn, type Rule, Visible } from 'nestjs-fieldsets/core';

declare module 'nestjs-fieldsets/core' {
  interface Viewer {
    region?: string;
    clearance?: number;
  }
}

enum Kind {
  Bug = 'bug',
  Idea = 'idea',
}
interface Watcher {
  userId: number;
  muted: boolean;
}
interface Org {
  _id: Types.ObjectId;
  plan: 'free' | 'paid';
}
interface Ticket {
  id: number;
  orgId: number;
  requesterId: number;
  subject: string;
  region: string | null;
  status: 'draft' | 'open' | 'closed';
  kind: Kind;
  priority?: 1 | 2 | 3;
  views: bigint;
  price: string;
  publishAt: Date;
  tags: ('new' | 'hot')[];
  'meta.source': 'mail' | 'web';
  extra: unknown;
  org: Org | Types.ObjectId;
  watchers: Watcher[];
  replies: Promise<Reply[]>;
}
interface Reply {
  internal: boolean;
  ticket: Ticket | null;
}
declare const objectId: Types.ObjectId;
const ticket = (allow: Rule<Ticket> | Rule<Ticket>[]) => definePolicy<Ticket>({ name: 'ticket', allow, fields: {} });
const reply = (allow: Rule<Reply> | Rule<Reply>[]) => definePolicy<Reply>({ name: 'reply', allow, fields: {} });

// Values.
ticket([is('status', 'open'), is('status', ['open', 'closed', null]), is('kind', Kind.Bug), is('priority', [1, 2])]);
ticket([is('subject', ''), is('region', null), is('views', 5), is('views', 5n), is('tags', 'hot')]);
ticket([is('publishAt', new Date()), is('publishAt', '2030-01-01'), is('meta.source', 'web'), is('extra.any', 1)]);
ticket([is('org', objectId), is('org', 'c0ffee'), is('org.plan', 'paid'), is('replies.internal', false)]);
// @ts-expect-error the path
ticket(is('stauts', 'open'));
// @ts-expect-error the value
ticket(is('status', 'opne'));
// @ts-expect-error one value of a list
ticket(is('status', ['draft', 'open', 'closed', 'opne']));
// @ts-expect-error a number that the column never holds
ticket(is('priority', 4));
// @ts-expect-error text for a boolean
ticket(is('watchers.muted', 'no'));
// @ts-expect-error an item of a list column
ticket(is('tags', 'cold'));
// @ts-expect-error a property with a dot in its name
ticket(is('meta.source', 'fax'));
// @ts-expect-error a boolean for a relation
ticket(is('org', true));
// @ts-expect-error a value far along a cycle
ticket(is('replies.ticket.replies.ticket.replies.ticket.status', 'opne'));
// @ts-expect-error a value under not and allOf
ticket(allOf('agent', not([owner('requesterId'), is('status', 'opne')])));
// @ts-expect-error undefined
is('status', undefined);

// Bounds.
ticket([is('priority', { gt: 0, lte: 10 }), is('views', { gte: 10n }), is('publishAt', { lt: new Date() })]);
ticket([is('price', { gte: '9.50' }), is('publishAt', { gte: '2030-01-01T10:00:00Z' })]);
// @ts-expect-error bounds on text
ticket(is('subject', { gt: 5 }));
// @ts-expect-error bounds that are text
ticket(is('subject', { gt: 'a' }));
// @ts-expect-error bounds on an enum
ticket(is('status', { gt: '1' }));
// @ts-expect-error a number for a date
ticket(is('publishAt', { gt: 5 }));
// @ts-expect-error a date for a number
ticket(is('priority', { gt: new Date() }));
// @ts-expect-error an unknown bound
is('priority', { above: 5 });

// Functions of the viewer.
ticket([is('region', (viewer) => viewer.region), is('publishAt', () => ({ lte: new Date() }))]);
ticket([is('priority', (viewer) => ({ lte: viewer.clearance })), is('status', () => 'open')]);
ticket(is('status', (viewer) => (viewer.region ? ['open', 'closed'] : 'open')));
// @ts-expect-error the viewer has its type
ticket(is('region', (viewer) => viewer.regoin));
// @ts-expect-error the result is of another type
ticket(is('region', (viewer) => viewer.clearance));
// @ts-expect-error the result is misspelt
ticket(is('status', () => ['open', 'opne']));
// @ts-expect-error the function is async
is('region', async (viewer) => viewer.region);

// Related records.
ticket(related('watchers', allOf(owner('userId'), is('muted', false))));
ticket([related('watchers', 'agent'), related('org', (org) => org.plan === 'paid')]);
ticket(related('replies.ticket', [is('status', 'open'), (one) => one.subject !== '']));
reply(
  not(
    related(
      'ticket',
      allOf(
        'agent',
        related(
          'watchers',
          not((watcher) => watcher.muted),
        ),
      ),
    ),
  ),
);
// @ts-expect-error the relation
ticket(related('wachters', owner('userId')));
// @ts-expect-error a path of the outer record
ticket(related('watchers', owner('requesterId')));
// @ts-expect-error a value, three relations down
reply(related('ticket', related('replies', related('ticket', not(is('status', 'opne'))))));
// @ts-expect-error a function gets the related record's type
ticket(related('watchers', (watcher) => watcher.mutde));
ticket(
  related(
    'watchers',
    // @ts-expect-error a function under allOf does too
    allOf(owner('userId'), (watcher) => watcher.mutde),
  ),
);
ticket(
  related(
    'watchers',
    allOf(owner('userId'), is('muted', false), (watcher) => watcher.muted),
  ),
);
// @ts-expect-error a function of another record
ticket(related('watchers', (one: Reply) => one.internal));
// @ts-expect-error a column is no relation
ticket(related('subject', 'agent'));

// A rule in a constant is checked where it is used.
const mayReadTicket = [
  owner('requesterId'),
  allOf(not(is('status', 'draft')), [
    roleIn('orgId', 'agent'),
    related('watchers', allOf(owner('userId'), is('muted', false))),
  ]),
];
ticket(mayReadTicket);
ticket(allOf(mayReadTicket, (one) => one.subject !== ''));
reply(allOf(related('ticket', mayReadTicket), [is('internal', false), roleIn('ticket.orgId', 'agent')]));
const misspelt = [owner('requesterId'), allOf('agent', [related('watchers', allOf(is('muted', 'no')))])];
// @ts-expect-error the value inside
ticket(misspelt);
// @ts-expect-error the value inside, from a reply
reply(related('ticket', misspelt));
// @ts-expect-error a ticket's rule for a reply
reply(mayReadTicket);
const withFunction = related(
  'watchers',
  allOf(owner('userId'), (watcher: Watcher) => !watcher.muted),
);
ticket(withFunction);
const withWrongFunction = related(
  'watchers',
  allOf(owner('userId'), (one: Reply) => one.internal),
);
// @ts-expect-error the function is for another record
ticket(withWrongFunction);

// So is one with an annotation, which also holds for a subtype.
const annotated: Rule<Ticket>[] = [is('status', 'open'), related('watchers', (watcher) => !watcher.muted)];
reply(related('ticket', annotated));
definePolicy<Ticket & { status: 'open' }>({ name: 'open', allow: not(annotated), fields: {} });
// @ts-expect-error it is for a ticket
reply(allOf('agent', annotated));
// @ts-expect-error it is for a ticket, and not a watcher
ticket(related('watchers', annotated));

// Nothing is checked where there is no type.
const unchecked: Rule = is('price', { gt: 5 });
ticket(unchecked);
definePolicy({ name: 'untyped', allow: related('any', [is('thing', 1), (one) => one !== null]), fields: {} });
export class Untyped {
  @Visible({ allow: [is('status', 'open'), related('team', allOf(owner('leadId'), is('active', true)))] }) notes = '';
}
definePolicy({ name: 'inferred', for: Untyped, allow: is('notes', ''), fields: {} });
