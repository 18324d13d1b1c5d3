import { Controller, Get, Query, SerializeOptions, UseInterceptors } from '@nestjs/common';
import { Reflector } from '@nestjs/core';
import { ApiExtraModels, ApiOkResponse, ApiProperty, getSchemaPath } from '@nestjs/swagger';
import { Exclude, Expose } from 'class-transformer';
import { allOf, definePolicy, FieldsetsInterceptor, not, owner, roleIn, Serialize, Visible } from 'nestjs-fieldsets';
import { ClassSerializerInterceptor } from 'nestjs-fieldsets/class-transformer';
import { map } from 'rxjs';
import { make } from '../../test/support/serialize';
import { ADMIN } from '../support/app';
import { documents, errorsAgainst, expectValidDocument, schemaOf, VERSIONS } from '../support/openapi';

class Note {
  @ApiProperty() text: string;
  @ApiProperty() authorId: number;
}
const NotePolicy = definePolicy({
  name: 'note',
  for: Note,
  allow: ['admin', owner('authorId')],
  fields: { text: true },
});

class Employee {
  @ApiProperty() id: number;
  @ApiProperty() salary: number;
  @ApiProperty() bonus: number;
  @ApiProperty() phone: string;
  @ApiProperty() age: number;
  @ApiProperty() iban: string;
  @ApiProperty() password: string;
  @ApiProperty({ type: Note }) pinned;
  @ApiProperty({ type: [Note] }) notes;
}
const EmployeePolicy = definePolicy({
  name: 'employee',
  for: Employee,
  fields: {
    id: true,
    salary: { allow: roleIn('orgId', 'hr') },
    bonus: { allow: allOf('admin', not(owner('id'))) },
    phone: { allow: ['admin', owner('id')], otherwise: '***' },
    age: { allow: 'admin', otherwise: null },
    iban: { allow: 'admin', otherwise: ({ iban }) => iban.length },
    pinned: { policy: NotePolicy },
    notes: { policy: NotePolicy },
  },
});

const note = (authorId) => ({ text: 't', authorId });
const row = (id = 1) => ({
  ...{ id, orgId: 7, salary: 1, bonus: 2, phone: '123', age: 3, iban: 'NL00', password: 'secret' },
  ...{ pinned: note(id), notes: [note(1), note(2)] },
});
const ref = (type) => ({ $ref: getSchemaPath(type) });
const listOf = (type) => ({ type: 'array', items: ref(type) });

class Page {
  @ApiProperty({ type: [Employee] }) items;
  @ApiProperty() total: number;
}
class Report {
  @Visible({ allow: 'admin' }) @ApiProperty({ type: [Employee] }) items;
  @Visible() @ApiProperty() total: number;
  @ApiProperty() password: string;
}
const Brief = definePolicy({ name: 'brief', fields: { id: true } });
const wrapper = { intercept: (_, next) => next.handle().pipe(map((data) => ({ data, ok: true }))) };
const wrapped = (type) => ({ type: 'object', properties: { data: ref(type), ok: { type: 'boolean' } } });
const TUPLE = { type: 'array', items: { oneOf: [listOf(Employee), { type: 'number' }] } };

@Controller()
@ApiExtraModels(Employee, Page)
@Serialize(EmployeePolicy)
class Routes {
  @Get('employees') @ApiOkResponse({ type: [Employee] }) employees() {
    return [row(1), row(2)];
  }
  @Get('note') @Serialize(NotePolicy) @ApiOkResponse({ type: Note }) note() {
    return note(1);
  }
  @Get('found') @Serialize() @ApiOkResponse({ type: Employee }) found() {
    return row();
  }
  @Get('notes') @Serialize(NotePolicy) @ApiOkResponse({ type: [Note] }) notes() {
    return [note(1), note(2)];
  }
  @Get('counted') @Serialize({ at: '0' }) @ApiOkResponse({ schema: TUPLE }) counted() {
    return [[row()], 1];
  }
  @Get('counted-untyped') @Serialize({ at: '0' }) countedUntyped() {
    return [[row()], 1];
  }
  @Get('either')
  @Serialize({ at: ['items', ''] })
  @ApiOkResponse({ schema: { oneOf: [ref(Page), listOf(Employee)] } })
  either(@Query('page') page) {
    return page ? { items: [row()], total: 1 } : [row()];
  }
  @Get('either-untyped') @Serialize({ at: ['items', ''] }) eitherUntyped(@Query('page') page) {
    return page ? { items: [row()] } : [row()];
  }
  @Get('report') @Serialize(Brief, { at: 'items' }) @ApiOkResponse({ type: Report }) report() {
    return make(Report, { items: [row()], total: 1, password: 'secret' });
  }
  @Get('records-only') @Serialize({ at: 'page.items' }) @ApiOkResponse({ type: [Employee] }) recordsOnly() {
    return { page: { items: [row()] } };
  }
  @Get('wrapped-page')
  @Serialize({ at: 'items' })
  @UseInterceptors(wrapper)
  @ApiOkResponse({ schema: wrapped(Page) })
  wrappedPage() {
    return { items: [row()], total: 1 };
  }
  @Get('wrapped') @UseInterceptors(wrapper) @ApiOkResponse({ schema: wrapped(Employee) }) wrapped() {
    return row();
  }
}

const URLS =
  `employees notes found counted counted-untyped either either?page=1 either-untyped either-untyped?page=1 report
  records-only wrapped wrapped-page`.split(/\s+/);

describe.each(VERSIONS)('OpenAPI %s', (openapi) => {
  let app;
  beforeAll(async () => (app = await documents([Routes], { openapi })));
  const employeeFor = (...roles) => schemaOf(app.as(...roles), '/employees').items.properties;
  const NULL = openapi === '3.0.0' ? { type: 'object', nullable: true, enum: [null] } : { type: 'null' };

  it.each([
    [[], undefined],
    [['member'], { id: 1, role: 'member' }],
    [['hr'], { id: 3, rolesIn: { 7: ['hr'] } }],
    [['root'], { id: 1, role: 'root' }],
  ])('for %j is valid, and fits real responses', async (roles, user) => {
    const document = app.as(...roles);
    await expectValidDocument(document);
    expect(JSON.stringify(document)).not.toMatch(/password|authorId/);
    for (const url of URLS) {
      const { body } = await app.get(`/${url}`, user).expect(200);
      expect([url, errorsAgainst(document, `/${url.split('?')[0]}`, body)]).toEqual([url, []]);
    }
  });

  it('has the fields that a role may see on some records', () => {
    const ruled = (roles) => ['salary', 'bonus'].filter((field) => field in employeeFor(...roles));
    expect([[], ['member'], ['hr'], ['root']].map(ruled)).toEqual([[], [], ['salary'], ['bonus']]);
  });

  it('has a masked field for everyone, as the value, the mask or either', () => {
    const mask = { type: 'string', enum: ['***'] };
    expect(employeeFor()).toMatchObject({ phone: mask, age: NULL });
    expect(employeeFor().iban).toEqual({});
    expect(employeeFor('member').phone).toEqual({ anyOf: [{ type: 'string' }, mask] });
    const { phone, age } = employeeFor('admin');
    expect([phone, age]).toEqual([{ type: 'string' }, { type: 'number' }]);
  });

  it('has null for a hidden record in a field, but not in a list', () => {
    const text = { type: 'object', properties: { text: { type: 'string' } } };
    const notesFor = (...roles) => [employeeFor(...roles).pinned, employeeFor(...roles).notes.items];
    expect(notesFor('member')).toEqual([{ anyOf: [text, NULL] }, text]);
    expect(notesFor('admin')).toEqual([text, text]);
    expect(notesFor()).toEqual([NULL, { not: {} }]);
  });

  it('has a 404 where the reply is one record that may be hidden', async () => {
    const with404 = (...roles) =>
      Object.entries(app.as(...roles).paths).flatMap(([path, { get }]) => (get.responses[404] ? path : []));
    expect([with404(), with404('member'), with404('admin')]).toEqual([['/note'], ['/note'], []]);
    expect(errorsAgainst(app.as('member'), '/note', null)).not.toEqual([]);
    await app.get('/note', { id: 2, role: 'member' }).expect(404);
  });

  it('says where the records are in [rows, count], a page or a list', () => {
    const document = app.as();
    const fits = (path, body) => errorsAgainst(document, path, body).length === 0;
    expect([fits('/counted', [[{ salary: 1 }], 1]), fits('/counted', [[], 'one'])]).toEqual([false, false]);
    expect(fits('/counted', [1, []])).toBe(openapi === '3.0.0');
    expect([fits('/either', { items: [{ salary: 1 }] }), fits('/either', [{ salary: 1 }])]).toEqual([false, false]);
  });

  it('finds the records inside the wrapper that an interceptor adds', () => {
    const keysAt = (path) => Object.keys(schemaOf(app.as(), path).properties);
    expect(['/wrapped', '/wrapped-page'].map(keysAt)).toEqual(Array(2).fill(['ok', 'data']));
  });

  it("holds to an envelope's own policy, and to the route's inside it", () => {
    expect(Object.keys(schemaOf(app.as(), '/report').properties)).toEqual(['total']);
    expect(Object.keys(schemaOf(app.as('admin'), '/report').properties.items.items.properties)).toEqual(['id']);
  });
});

it("names a route's defaults as far as the roles may see them, and keeps the other fields", async () => {
  @Controller()
  class Lists {
    @Get() @Serialize(EmployeePolicy, { defaults: 'id,salary' }) @ApiOkResponse({ type: [Employee] }) list() {}
  }
  const app = await documents([Lists]);
  const defaultsFor = (...roles) => app.as(...roles).paths['/'].get.parameters[0].description.split(': ')[1];
  expect([defaultsFor(), defaultsFor('hr')]).toEqual(['id', 'id,salary']);
  expect(schemaOf(app.as(), '/').items.properties).toHaveProperty('phone');
});

it("gives a guest the owner's fields under replyAs, on that route alone", async () => {
  const replyAs = ({ id }) => ({ id, roles: [] });
  @Controller()
  class Accounts {
    @Get('join') @ApiOkResponse({ type: Employee }) @Serialize(EmployeePolicy, { replyAs }) join() {
      return row();
    }
    @Get('other') @ApiOkResponse({ type: Employee }) @Serialize(EmployeePolicy) other() {}
  }
  const app = await documents([Accounts]);
  const body = await app.body('/join');
  expect([body.phone, errorsAgainst(app.as(), '/join', body)]).toEqual(['123', []]);
  expect(errorsAgainst(app.as(), '/other', body)).not.toEqual([]);
});

describe('under the drop-in', () => {
  class Shelf {
    @ApiProperty() id: number = 1;
    @ApiProperty() @Expose({ groups: ['staff'] }) note: string = 'n';
    @ApiProperty() @Exclude() password: string = 'secret';
  }
  class Stats {
    @ApiProperty() total: number = 1;
    @ApiProperty() _rev: number = 2;
  }
  @Controller()
  class Shelves {
    @Get('shelf') @ApiOkResponse({ type: Shelf }) shelf() {
      return new Shelf();
    }
    @Get('open') @ApiOkResponse({ type: Shelf }) @SerializeOptions({ groups: [] }) open() {
      return new Shelf();
    }
  }
  @Controller()
  class Others {
    @Get('stats') @ApiOkResponse({ type: Stats }) stats() {
      return new Stats();
    }
    @Get('typed') @SerializeOptions({ type: Shelf }) typed() {
      return { id: 1, note: 'n', password: 'secret' };
    }
  }

  it.each([
    ['alone', { root: [] }],
    ['under forRoot', {}],
  ])('its options hold, %s', async (_, options) => {
    const defaults = { groups: ['staff'], excludePrefixes: ['_'] };
    const configure = (app) => app.useGlobalInterceptors(new ClassSerializerInterceptor(app.get(Reflector), defaults));
    const app = await documents([Shelves, Others], { ...options, configure });
    const document = app.as();
    await expectValidDocument(document);
    expect(JSON.stringify(document)).not.toMatch(/password|_rev/);
    for (const path of ['/shelf', '/open', '/stats'])
      expect(Object.keys(schemaOf(document, path).properties)).toEqual(Object.keys(await app.body(path)));
    expect(Object.keys(schemaOf(document, '/typed').anyOf[0].properties)).toEqual(
      Object.keys(await app.body('/typed')),
    );
  });

  it('only its routes gain the parameter', async () => {
    @Controller()
    class Some {
      @Get('serialized') @UseInterceptors(ClassSerializerInterceptor) serialized() {}
      @Get('plain') plain() {}
    }
    const { paths } = (await documents([Some], { root: [] })).as();
    expect(['/serialized', '/plain'].map((path) => paths[path].get.parameters.length)).toEqual([1, 0]);
  });
});

it.each(['globally', 'on a controller'])(
  'follows the options of an interceptor that is bound by hand, %s',
  async (place) => {
    class Worker {
      @Visible() @ApiProperty() id: number = 1;
      @Visible({ allow: 'hr' }) @ApiProperty() salary: number = 2;
      @Visible({ allow: not('hr') }) @ApiProperty() tip: number = 3;
    }
    const interceptor = new FieldsetsInterceptor(new Reflector(), { param: 'select', hierarchy: { admin: ['hr'] } });
    @UseInterceptors(...(place === 'globally' ? [] : [interceptor]))
    @Controller()
    class Workers {
      @Get('worker') @Serialize(Worker) @ApiOkResponse({ type: Worker }) worker() {
        return new Worker();
      }
    }
    const configure = (app) => place === 'globally' && app.useGlobalInterceptors(interceptor);
    const app = await documents([Workers], { root: [], configure });
    const document = app.as('admin');
    expect(await app.body('/worker', ADMIN)).toEqual({ id: 1, salary: 2 });
    expect(Object.keys(schemaOf(document, '/worker').properties)).toEqual(['id', 'salary']);
    expect(document.paths['/worker'].get.parameters).toEqual([expect.objectContaining({ name: 'select' })]);
  },
);
