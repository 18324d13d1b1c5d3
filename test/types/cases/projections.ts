import { model, Schema } from 'mongoose';
import type { Fieldset } from 'nestjs-fieldsets';
import { toMongoose, toPrisma, toTypeOrm } from 'nestjs-fieldsets/orm';
import type { Repository } from 'typeorm';
import type { Repository as OldRepository } from 'typeorm-0.3';
import type { Prisma, PrismaClient } from '../../support/prisma/client/client';

interface User {
  id: number;
  friends: User[];
}
declare const fields: Fieldset;
declare const users: Repository<User>;
declare const oldUsers: OldRepository<User>;
declare const prisma: PrismaClient;

export async function noCasts(): Promise<number[]> {
  const [first] = await users.find({ ...toTypeOrm(fields, users), take: 1 });
  await users.findAndCount(toTypeOrm(fields, users));
  await oldUsers.find({ ...toTypeOrm(fields, oldUsers, { needs: ['id'] }), take: 1 });

  await prisma.person.findMany(toPrisma(fields, { needs: ['id'] }));
  const [typed] = await prisma.person.findMany({ ...toPrisma<Prisma.PersonSelect>(fields), where: { id: 1 } });

  const Books = model('Book', new Schema({ title: String }));
  const { projection, populate } = toMongoose(fields, Books, { needs: ['title'] });
  await Books.find({}, projection).populate(populate);
  return [first.id, typed.id];
}
