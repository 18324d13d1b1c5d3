import { definePolicy } from 'nestjs-fieldsets/core';
import { toTypeOrm } from 'nestjs-fieldsets/orm';
import { fieldsetOf } from '../../support/projections/fieldset';
import { send } from '../../support/serialize';

const LISTS = ['shirts', 'socks', 'hats'];
const SIZE = 10;
const optIn = (policy) => ({ optIn: true, policy });

const Item = definePolicy({ name: 'item', fields: { id: true, shop: optIn(() => Shop) } });
const Shop = definePolicy({
  name: 'shop',
  fields: { id: true, rival: optIn(() => Shop), ...Object.fromEntries(LISTS.map((name) => [name, optIn(Item)])) },
});

/** How many rows a selection can make the database give. */
export function describeJoins({ EntitySchema }, connect) {
  /** One shop with three lists. */
  async function openShop({ key = { type: 'int' }, id = 1, eager = false } = {}) {
    const lists = LISTS.map((name) => [
      name,
      { type: 'one-to-many', target: name, inverseSide: 'shop', eager: eager && name === 'hats' },
    ]);
    const shop = new EntitySchema({
      name: 'shop',
      columns: { id: { ...key, primary: true } },
      relations: { ...Object.fromEntries(lists), rival: { type: 'many-to-one', target: 'shop' } },
    });
    const items = LISTS.map(
      (name) =>
        new EntitySchema({
          name,
          columns: { id: { type: 'int', primary: true } },
          relations: { shop: { type: 'many-to-one', target: 'shop', inverseSide: name } },
        }),
    );
    const database = await connect([shop, ...items]);
    await database.manager.insert(shop, { id });
    const stock = () => Array.from({ length: SIZE }, (_, index) => ({ id: index, shop: { id } }));
    for (const item of items) await database.manager.insert(item, stock());

    const shops = database.getRepository(shop);
    async function ask(fields, options = {}) {
      database.rows = 0;
      const [sent] = await send(await shops.find({ ...toTypeOrm(fieldsetOf(Shop, fields), shops), ...options }), {
        policy: Shop,
        fields,
      });
      return sent;
    }
    return { database, ask };
  }

  let database, ask;
  beforeAll(async () => ({ database, ask } = await openShop()));

  it('joins one list', async () => {
    expect((await ask('shirts.shop.id')).shirts).toEqual(Array(SIZE).fill({ shop: { id: 1 } }));
    expect(database.rows).toBe(SIZE);
  });

  it.each([2, 3])('fetches the sum of %i lists that are side by side', async (count) => {
    const sent = await ask(LISTS.slice(0, count).join());
    expect(Object.values(sent).map(({ length }) => length)).toEqual(Array(count).fill(SIZE));
    // TypeORM reads each list twice: once for the records, and once for whose they are.
    expect(database.rows).toBe(1 + 2 * count * SIZE);
  });

  it('keeps to the sum under a where that narrows no list that is loaded', async () => {
    await ask('shirts,socks', { where: { id: 1, hats: { id: 0 } }, withDeleted: true });
    expect(database.rows).toBe(1 + 2 * 2 * SIZE);
  });

  it('fetches the sum of the steps of a path that goes round a cycle', async () => {
    const { shirts } = await ask('shirts.shop.shirts.shop.shirts.id');
    expect(shirts.flatMap(({ shop }) => shop.shirts).flatMap(({ shop }) => shop.shirts)).toHaveLength(SIZE ** 3);
    expect(database.rows).toBe(1 + 2 * 5 * SIZE);
  });

  it('refuses more than 32 relations before any query', async () => {
    const level = (below) => LISTS.map((name) => `${name}{${below}}`).join();
    database.statements.length = 0;
    await expect(ask(level(`shop{${level(`shop{${level('id')}}`)}}`))).rejects.toMatchObject({ code: 'FIELDS_LIMIT' });
    expect(database.statements).toEqual([]);
  });

  it('loads a relation from an entity to itself beside two lists', async () => {
    const { rival, shirts, socks } = await ask('rival,shirts,socks');
    expect([rival, shirts.length, socks.length]).toEqual([null, SIZE, SIZE]);
  });

  it('joins by a key that separate queries would not match, and refuses to join three lists', async () => {
    const transformer = { to: (key) => key?.text ?? key, from: (text) => text && { text } };
    const shop = await openShop({ key: { type: 'varchar', transformer }, id: 'a' });
    expect((await shop.ask('shirts,socks')).socks).toHaveLength(SIZE);
    await expect(shop.ask(LISTS.join())).rejects.toMatchObject({ code: 'FIELDS_LIMIT' });
  });

  it('gives a load hook its eager relations, whatever is selected beside them', async () => {
    const shop = await openShop({ eager: true });
    const seen = [];
    shop.database.subscribers.push({
      afterLoad: (row, { metadata }) => metadata.name === 'shop' && seen.push(row.hats?.length),
    });
    await shop.ask('shirts');
    expect(seen).toEqual([SIZE]);
  });
}
