import { defineRelations, eq as eq1 } from 'drizzle-orm-1';
import { drizzle as drizzle1 } from 'drizzle-orm-1/node-postgres';
import * as core1 from 'drizzle-orm-1/pg-core';
import { and, eq, relations } from 'drizzle-orm';
import { drizzle } from 'drizzle-orm/node-postgres';
import { bigint, integer, pgTable, text } from 'drizzle-orm/pg-core';
import type { Fieldset } from 'nestjs-fieldsets';
import { findOneOrFail, findPage, type Page, resolveWhere } from 'nestjs-fieldsets/orm';

declare const fields: Fieldset;

type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;
type Pet = { id: number; motherId: number | null; kind: 'cat' | 'dog'; tags: string[] | null; chip: bigint };
declare function isPet<T>(row: T): Same<{ [K in keyof T]: T[K] }, Pet>;

export async function before1(): Promise<Page<Pet>> {
  const pets = pgTable('pets', {
    id: integer().primaryKey(),
    motherId: integer(),
    kind: text({ enum: ['cat', 'dog'] }).notNull(),
    tags: text().array(),
    chip: bigint({ mode: 'bigint' }).notNull(),
  });
  const ofPets = relations(pets, ({ one }) => ({
    mother: one(pets, { fields: [pets.motherId], references: [pets.id] }),
  }));
  const db = drizzle('', { schema: { pets, ofPets } });

  isPet(await findOneOrFail(fields, db.query.pets, { where: eq(pets.id, 1) })) satisfies true;
  await findOneOrFail(fields, db.query.pets, { where: and(eq(pets.id, 1), eq(pets.kind, 'cat')) });
  await db.transaction((tx) => findPage(fields, tx.query.pets, { where: (pet, { gt }) => gt(pet.id, 1) }));
  // @ts-expect-error no such column
  await findPage(fields, db.query.pets, { where: (pet, { gt }) => gt(pet.age, 1) });
  // @ts-expect-error filter objects come with version 1
  await findPage(fields, db.query.pets, { where: { id: 1 } });
  // @ts-expect-error the table is no source
  await findPage(fields, pets);

  const where = await resolveWhere(fields, db.query.pets);
  await db.query.pets.findMany({ where });
  await db.$count(pets, where);
  await db.select().from(pets).where(where);
  return findPage(fields, db.query.pets);
}

export async function since1(): Promise<Page<Pet>> {
  const pets = core1.pgTable('pets', {
    id: core1.integer().primaryKey(),
    motherId: core1.integer(),
    kind: core1.text({ enum: ['cat', 'dog'] }).notNull(),
    tags: core1.text().array(),
    chip: core1.bigint({ mode: 'bigint' }).notNull(),
  });
  const toys = core1.pgTable('toys', { id: core1.integer().primaryKey() });
  const db = drizzle1('', {
    relations: defineRelations({ pets, toys }, (r) => ({
      pets: { mother: r.one.pets({ from: r.pets.motherId, to: r.pets.id }) },
    })),
  });

  isPet(await findOneOrFail(fields, db.query.pets, { where: { id: 1 } })) satisfies true;
  (await findOneOrFail(fields, db.query.toys, { where: { id: 1 } })).id satisfies number;
  await db.transaction((tx) => findPage(fields, tx.query.pets, { where: { mother: { kind: 'cat' } } }));
  await findPage(fields, db.query.pets, { where: { RAW: (pet) => eq1(pet.id, 1) } });
  // @ts-expect-error no such kind
  await findPage(fields, db.query.pets, { where: { kind: 'cow' } });
  // @ts-expect-error no such column
  await findPage(fields, db.query.pets, { where: { age: 1 } });

  const where = await resolveWhere(fields, db.query.pets);
  await db.query.pets.findMany({ where });
  await db.query.pets.findMany({ where: { AND: [where, { kind: 'cat' }] } });
  await db.$count(pets, where);
  await db.select().from(pets).where(where);
  return findPage(fields, db.query.pets);
}
