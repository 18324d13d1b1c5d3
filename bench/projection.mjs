import { toTypeOrm } from 'nestjs-fieldsets/orm';
import { DataSource, EntitySchema } from 'typeorm';
import { selectionOf, SHAPES, WIDE, wideRows } from './data.mjs';
import { measure, printTable } from './measure.mjs';
import { policyOf, serializer } from './ours.mjs';

const columns = Object.entries(WIDE).map(([name, type], index) => [
  name,
  { type: type === 'string' ? 'text' : 'int', primary: index === 0 },
]);
const Row = new EntitySchema({ name: 'row', columns: Object.fromEntries(columns) });
const database = await new DataSource({ type: 'sqljs', entities: [Row], synchronize: true }).initialize();
const repository = database.getRepository(Row);
for (const row of wideRows(200)) await repository.insert(row);

// A field's context has the fieldset that @Fields() would give a handler.
const fields = `rows{${selectionOf(SHAPES.wideSparse)}}`;
function respond(find) {
  const policy = policyOf({}, { rows: { policy: policyOf(WIDE), get: (_, context) => find(context.fields) } });
  return async () => JSON.stringify(await serializer.serialize({}, { policy, fields }));
}

const times = await measure({
  whole: respond(() => repository.find()),
  projected: respond((fieldset) => repository.find(toTypeOrm(fieldset, repository))),
});
await database.destroy();
printTable('4 of 100 columns, 200 rows, TypeORM on sql.js', [
  { 'whole rows, ms': times.whole, 'with toTypeOrm, as a multiple': times.projected / times.whole },
]);
