// An ES module, because Drizzle's CommonJS types refuse any `where` function under `nodenext`.
import { relations } from 'drizzle-orm';
import { drizzle } from 'drizzle-orm/node-postgres';
import { integer, pgTable } from 'drizzle-orm/pg-core';
import type { Fieldset } from 'nestjs-fieldsets';
import { toDrizzle } from 'nestjs-fieldsets/orm';

declare const fields: Fieldset;

const pets = pgTable('pets', { id: integer().notNull(), motherId: integer() });
const ofPets = relations(pets, ({ one }) => ({
  mother: one(pets, { fields: [pets.motherId], references: [pets.id] }),
}));
const db = drizzle('', { schema: { pets, ofPets } });

export async function noCasts(): Promise<number> {
  await db.query.pets.findFirst(toDrizzle(fields, { needs: ['id'] }));
  await db.query.pets.findFirst(toDrizzle(fields, db.query.pets, { needs: ['id'] }));
  const [pet] = await db.query.pets.findMany({ ...toDrizzle(fields), where: (row, { eq }) => eq(row.id, 1), limit: 1 });
  return pet.id;
}
