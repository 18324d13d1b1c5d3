import type { Fieldset } from 'nestjs-fieldsets';
import { findOneOrFail, findPage, type Page, resolveWhere } from 'nestjs-fieldsets/orm';
import { type Person, type Post, type Prisma, PrismaClient } from '../../support/prisma/client/client';

type Same<A, B> = 0 extends 1 & A ? false : [A, B] extends [B, A] ? true : false;
declare function same<B>(): <A>(value: A) => Same<A, B>;
declare function check(isSame: true): void;

declare const fields: Fieldset;
declare const prisma: PrismaClient;
declare class PrismaService extends PrismaClient {}
declare const service: PrismaService;
declare const adapter: NonNullable<Prisma.PrismaClientOptions['adapter']>;

export async function records(): Promise<void> {
  check(same<Page<Post>>()(await findPage(fields, prisma.post)));
  check(same<Person>()(await findOneOrFail(fields, service.person, { where: { id: 1 } })));
  check(same<Page<Post>>()(await prisma.$transaction((client) => findPage(fields, client.post))));

  const discreet = new PrismaClient({ adapter, omit: { person: { password: true } } });
  check(same<Omit<Person, 'password'>>()(await findOneOrFail(fields, discreet.person, { where: { id: 1 } })));
}

export async function conditions(): Promise<void> {
  await findPage(fields, prisma.post, { where: { OR: [{ draft: false }, { author: { email: { contains: '@' } } }] } });
  // @ts-expect-error: no such column
  await findPage(fields, prisma.post, { where: { drfat: false } });
  // @ts-expect-error: the id is a number
  await findOneOrFail(fields, prisma.post, { where: { id: '1' } });
  // @ts-expect-error: it needs a where
  await findOneOrFail(fields, prisma.post, {});
  // @ts-expect-error: the client is no delegate
  await findPage(fields, prisma);

  const where = await resolveWhere(fields, prisma.post, { where: { draft: false } });
  check(same<Prisma.PostWhereInput>()(where));
  await prisma.post.groupBy({ by: 'authorId', where, _count: true });
}

export async function extended(): Promise<void> {
  const { post } = prisma.$extends({
    result: { post: { length: { needs: { body: true }, compute: ({ body }) => body.length } } },
  });
  const found = await findOneOrFail(fields, post, { where: { id: 1 } });
  check(same<Post & { length: number }>()(found));
  // @ts-expect-error: no such column
  await findPage(fields, post, { where: { drfat: false } });
  await post.count({ where: await resolveWhere(fields, post) });
}
