import { Controller, Get } from '@nestjs/common';
import { definePolicy, Fields, FieldsetsModule, Serialize } from 'nestjs-fieldsets';
import { toTypeOrm } from 'nestjs-fieldsets/orm';
import { Column, DataSource, Entity, ManyToOne, PrimaryColumn } from 'typeorm';
import { fieldsetOf } from '../../test/support/fieldset';
import { engineWith } from '../../test/support/projections/fieldset';
import { PLATFORMS, startApp } from '../support/app';

@Entity()
class Part {
  @PrimaryColumn('int') id;
  @Column('text') name;
  @Column('boolean', { select: false }) recalled;
  @ManyToOne(() => Part) whole;
}

const PartPolicy = definePolicy({
  name: 'part',
  fields: {
    id: true,
    name: { optIn: true, allow: (part) => part.id > 0 },
    label: { optIn: true, from: 'name', allow: (part) => part.recalled === false, needs: ['recalled'] },
    whole: { optIn: true, policy: () => PartPolicy },
  },
});

const database = new DataSource({ type: 'sqljs', entities: [Part], synchronize: true });
const queries = jest.fn();
beforeAll(async () => {
  await database.initialize();
  await database.manager.insert(Part, { id: 1, name: 'bolt', recalled: false });
  database.subscribers.push({ beforeQuery: queries });
});
afterAll(() => database.destroy());

@Controller()
class PartsController {
  @Get('parts')
  @Serialize(PartPolicy)
  list(@Fields() fields) {
    const parts = database.getRepository(Part);
    return parts.find(toTypeOrm(fields, parts));
  }
}

describe.each(PLATFORMS)('a projection on %s', (platform) => {
  const imports = [FieldsetsModule.forRoot({ limits: { relations: 2 } })];
  const start = () => startApp({ platform, imports, controllers: [PartsController] });

  it('is a 400 past limits.relations, before any query', async () => {
    const { get } = await start();
    await get('/parts?fields=whole.whole').expect(200, [{ whole: null }]);
    queries.mockClear();
    const { body } = await get('/parts?fields=whole.whole.whole').expect(400);
    expect(body).toMatchObject({ code: 'FIELDS_LIMIT', message: expect.stringContaining('limits.relations') });
    expect(queries).not.toHaveBeenCalled();
  });
});

it.each([
  ['name', 'The rule of part.name has no needs'],
  ['label', 'The rule of part.label needs "recalled", which the ORM hides'],
])('warns once about the rule of %s', (fields, warning) => {
  const warn = jest.fn();
  const engine = engineWith(warn);
  const project = () => toTypeOrm(fieldsetOf(PartPolicy, fields, undefined, engine), database.getRepository(Part));
  expect(project()).toEqual(project());
  expect(warn.mock.calls).toEqual([[expect.stringContaining(warning)]]);
});
