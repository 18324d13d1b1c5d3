import { createSerializer, definePolicy, Serializable } from 'nestjs-fieldsets/core';

const range = (length, each) => Array.from({ length }, (_, index) => each(index));

describe('a response with more async work than may be pending', () => {
  const rows = range(52_000, (id) => ({ id }));

  it.each(['serialize', 'encode'])('is whole and in order, with one call of a batch, by %s', async (method) => {
    let [pending, most, batches] = [0, 0, 0];
    async function get({ id }) {
      most = Math.max(most, ++pending);
      await null;
      pending--;
      return id;
    }
    const batch = (all) => (batches++, all.map(({ id }) => id));
    const allow = ({ id }) => id !== 51_000;
    const policy = definePolicy({ name: 'row', allow, fields: { a: { get }, b: { batch } } });
    const sent = await createSerializer()[method](rows, { policy });
    const text = method === 'encode' ? Buffer.from(sent).toString() : JSON.stringify(sent);
    expect(text === JSON.stringify(rows.filter(allow).map(({ id }) => ({ a: id, b: id })))).toBe(true);
    expect([most, batches]).toEqual([50_000, 1]);
  });

  it('makes serializer services wait too', async () => {
    let [pending, most] = [0, 0];
    async function run(row) {
      most = Math.max(most, ++pending);
      await null;
      pending--;
      return row;
    }
    const sent = await createSerializer().serialize(rows.map((row) => new Serializable(() => run(row))));
    expect(JSON.stringify(sent) === JSON.stringify(rows)).toBe(true);
    expect(most).toBe(50_000);
  });

  it('fails with the error of a record that had to wait', async () => {
    const get = ({ id }) => (id === 51_000 ? JSON.parse('{') : Promise.resolve(id));
    const policy = definePolicy({ name: 'row', fields: { a: { get } } });
    await expect(createSerializer().serialize(rows, { policy })).rejects.toThrow(/JSON/);
  });
});
