import { type HydratedDocument, type Model, model, Schema } from 'mongoose';
import type { Fieldset } from 'nestjs-fieldsets';
import { findOneOrFail, findPage, type Page, resolveWhere } from 'nestjs-fieldsets/orm';

class Book {
  title!: string;
  pages!: number;
}
declare const fields: Fieldset;
declare const books: Model<Book>;

export async function typedAsMongooseTypesThem(): Promise<number> {
  const page: Page<HydratedDocument<Book>> = await findPage(fields, books, { where: { pages: { $gt: 1 } } });
  const book = await findOneOrFail(fields, books, { where: { title: 'a' } });
  await book.save();
  // @ts-expect-error A book has no such property.
  void book.author;
  // @ts-expect-error The path holds numbers.
  await findPage(fields, books, { where: { pages: true } });

  const where = await resolveWhere(fields, books);
  await books.aggregate([{ $match: where }]);
  const inferred = await findPage(fields, model('Shelf', new Schema({ row: { type: Number, required: true } })));
  return page.total + inferred.items[0].row + (await books.countDocuments(where));
}
