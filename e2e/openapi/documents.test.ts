import {
  All,
  Body,
  Controller,
  Get,
  Module,
  Post,
  QueryMethod,
  Search,
  SerializeOptions,
  VERSION_NEUTRAL,
  VersioningType,
} from '@nestjs/common';
import { RouterModule } from '@nestjs/core';
import {
  ApiExcludeEndpoint,
  ApiExtraModels,
  ApiOkResponse,
  ApiOperation,
  ApiProperty,
  ApiWebhook,
  getSchemaPath,
} from '@nestjs/swagger';
import { Expose } from 'class-transformer';
import { definePolicy, Serialize } from 'nestjs-fieldsets';
import { withFieldsets } from 'nestjs-fieldsets/swagger';
import { itWith } from '../support/nest-version';
import { documents, expectValidDocument, schemaOf, VERSIONS } from '../support/openapi';

class User {
  @ApiProperty() id: number;
  @ApiProperty({ type: String, nullable: true }) nick;
  @ApiProperty() password: string;
}
const UserPolicy = definePolicy({ name: 'user', for: User, fields: { id: true, nick: true } });
const ref = (name) => ({ $ref: getSchemaPath(name) });
const json = (schema) => ({ description: '', content: { 'application/json': { schema } } });

/** A controller with one route, whose policy has one field. */
function controllerSending(field, options, { path = '', decorators = [] } = {}) {
  @Controller(options)
  class Users {
    @Get(path) @Serialize(definePolicy({ name: field, fields: { [field]: true } })) list() {}
  }
  Reflect.decorate(decorators, Users.prototype, 'list', Object.getOwnPropertyDescriptor(Users.prototype, 'list'));
  return Users;
}
const fieldsAt = (document, path) => Object.keys(schemaOf(document, path).anyOf[0].properties);

describe.each(VERSIONS)('OpenAPI %s', (openapi) => {
  itWith('QUERY operations in OpenAPI')('has every operation filtered, whatever its verb', async () => {
    @Controller()
    @Serialize(definePolicy({ name: 'brief', fields: { id: true } }))
    class Verbs {
      @QueryMethod('query') @ApiOkResponse({ type: User }) query() {}
      @Search('search') @ApiOkResponse({ type: User }) search() {}
      @All('all') @ApiOkResponse({ type: User }) all() {}
      @Post('hook') @ApiWebhook('hook') @ApiOkResponse({ type: User }) hook() {}
    }
    const app = await documents([Verbs], { openapi });
    const document = app.as();
    await expectValidDocument(document);
    expect(JSON.stringify(document)).not.toMatch(/password|nick/);
    const count = (one) => JSON.stringify(one).split('schemas/User"').length;
    expect(count(document)).toBe(count(app.original));
    expect(count(document)).toBeGreaterThan(8);
  });

  itWith('the null of OpenAPI 3.1')('writes null in its own way, for a class that the document lacks too', async () => {
    @Controller()
    class Users {
      @Get() @Serialize(UserPolicy) me() {}
    }
    const { nick } = (await documents([Users], { openapi })).as().components.schemas.User.properties;
    expect(nick).toEqual(openapi === '3.0.0' ? { type: 'string', nullable: true } : { type: ['string', 'null'] });
  });

  it('leaves no reference dangling', async () => {
    class Trace {
      @ApiProperty() span: string;
    }
    class Cat {
      @ApiProperty() kind: string;
    }
    const headers = { 'x-trace': { schema: ref('Trace') } };
    @Controller()
    @ApiExtraModels(User, Trace, Cat)
    class Odd {
      @Get('header') @ApiOkResponse({ type: User, headers }) header() {}
      @Get('not') @ApiOkResponse({ schema: { not: ref('User') } }) not() {}
      @Get('part') @ApiOkResponse({ schema: ref('User/properties/id') }) part() {}
      @Get('lost') @ApiOkResponse({ schema: ref('Lost'), headers: { 'x-a': { schema: ref('Gone') } } }) lost() {}
      @Post()
      @ApiOperation({
        requestBody: json({ oneOf: [ref('Trace')], discriminator: { propertyName: 'kind', mapping: { cat: 'Cat' } } }),
      })
      mapped() {}
    }
    const document = (await documents([Odd], { openapi })).as();
    await expectValidDocument(document);
    expect(JSON.stringify(document)).not.toContain('password');
    expect(schemaOf(document, '/part')).toEqual({ type: 'number' });
    expect(Object.keys(document.components.schemas)).toEqual(expect.arrayContaining(['Trace', 'Cat']));
  });

  it("filters a shared response under each route's policy, and drops what is then unused", async () => {
    const app = await documents([controllerSending('id', 'a'), controllerSending('nick', 'b')], {
      openapi,
      extraModels: [User],
    });
    const { paths, components } = app.original;
    components.responses = { Found: json(ref('User')), Conflict: json(ref('User')) };
    components.examples = { Ada: { value: { password: 'secret' } } };
    for (const path of ['/a', '/b'])
      paths[path].get.responses = {
        200: { $ref: '#/components/responses/Found' },
        409: { $ref: '#/components/responses/Conflict' },
      };
    const document = app.as();
    await expectValidDocument(document);
    expect(JSON.stringify(document)).not.toContain('password');
    expect(['/a', '/b'].map((path) => Object.keys(schemaOf(document, path).properties))).toEqual([['id'], ['nick']]);
    expect(Object.keys(document.components.responses)).toEqual(['Conflict']);
  });
});

it('filters tuples, patterns, shared media types, the items of streams and callbacks', async () => {
  @Controller()
  @ApiExtraModels(User)
  class Routes {
    @Get('tuple') @ApiOkResponse({ schema: { type: 'array', prefixItems: [ref('User')] } }) tuple() {}
    @Get('pattern') @ApiOkResponse({ schema: { patternProperties: { '^a': ref('User') } } }) pattern() {}
    @Get('lines') @Serialize(UserPolicy) lines() {}
  }
  const app = await documents([Routes], { openapi: '3.2.0' });
  const lines = app.original.paths['/lines'].get;
  app.original.components.mediaTypes = { Lines: { itemSchema: ref('User') } };
  lines.responses[200].content = { 'application/x-ndjson': { $ref: '#/components/mediaTypes/Lines' } };
  lines.callbacks = { done: { '{$url}': { post: { responses: { 200: json(ref('User')) } } } } };
  const document = app.as();
  await expectValidDocument(document);
  expect(JSON.stringify(document)).not.toContain('password');
  expect(document.paths['/lines'].get.responses[200].content).toEqual({
    'application/x-ndjson': { itemSchema: ref('User') },
  });
});

it("keeps the policy of a class with no name to that class's records", async () => {
  const Unnamed = definePolicy({ name: 'unnamed', for: (() => class {})(), fields: { id: true } });
  @Controller()
  class Routes {
    @Get('unnamed') @Serialize(Unnamed) unnamed() {}
    @Get('open') @ApiOkResponse({ schema: { properties: { total: { type: 'number' } } } }) open() {}
  }
  const document = (await documents([Routes])).as();
  await expectValidDocument(document);
  expect(Object.keys(document.components.schemas)).toEqual(['Unnamed']);
  expect(schemaOf(document, '/open')).toEqual({ properties: { total: { type: 'number' } } });
});

it('drops a link that is made from a forbidden field', async () => {
  const link = (field) => ({ operationId: 'Users_me', parameters: { id: `$response.body#/${field}` } });
  @Controller()
  class Users {
    @Get() @ApiOkResponse({ type: User, links: { byId: link('id'), byPassword: link('password') } }) me() {}
  }
  expect(Object.keys((await documents([Users])).as().paths['/'].get.responses[200].links)).toEqual(['byId']);
});

describe("an operation gets its own handler's policy", () => {
  const versioned = (options) => (app) => app.enableVersioning(options);
  const operationIdFactory = () => 'same';

  it.each([
    ['', { defaultVersion: '1' }, ['/v1/users', '/v2/users', '/users']],
    ['with a prefix of its own', { defaultVersion: '1', prefix: 'r2d' }, ['/r2d1/users', '/r2d2/users', '/users']],
    ['with several defaults', { defaultVersion: ['1', '3'], prefix: false }, ['/3/users', '/2/users', '/users']],
  ])('under versions in the path %s', async (_, options, paths) => {
    const versions = { one: undefined, two: '2', any: VERSION_NEUTRAL };
    const controllers = Object.entries(versions).map(([field, version]) =>
      controllerSending(field, { path: 'users', version }),
    );
    const configure = versioned({ type: VersioningType.URI, ...options });
    const document = (await documents(controllers, { configure, operationIdFactory })).as();
    expect(paths.map((path) => fieldsAt(document, path))).toEqual([['one'], ['two'], ['any']]);
  });

  itWith('versions in operation ids')('under versions in a header, where a document holds one of them', async () => {
    @Module({ controllers: [controllerSending('one', { path: 'users' })] })
    class First {}
    @Module({ controllers: [controllerSending('two', { path: 'users', version: '2' })] })
    class Second {}
    const configure = versioned({ type: VersioningType.HEADER, header: 'v', defaultVersion: '1' });
    const options = { configure, imports: [First, Second] };
    expect(fieldsAt((await documents([], { ...options, include: [First] })).as(), '/users')).toEqual(['one']);
    expect(fieldsAt((await documents([], options)).as(), '/users')).toEqual(['two']);

    const unclear = await documents([], { ...options, operationIdFactory });
    expect(unclear.as).toThrow('GET /users could be Users.list or Users.list. Give each an @ApiOperation');
  });

  it.each([false, true])('under module paths and a global prefix (ignored: %s)', async (ignoreGlobalPrefix) => {
    @Module({ controllers: [controllerSending('staff', 'users')] })
    class Staff {}
    const app = await documents([controllerSending('open', 'users')], {
      imports: [Staff, RouterModule.register([{ path: 'admin', module: Staff }])],
      configure: (nest) => nest.setGlobalPrefix('api'),
      ignoreGlobalPrefix,
    });
    const prefix = ignoreGlobalPrefix ? '' : '/api';
    expect(['/admin/users', '/users'].map((path) => fieldsAt(app.as(), prefix + path))).toEqual([['staff'], ['open']]);
  });

  itWith('optional path segments')(
    'among paths that differ only beside a parameter, and beside an excluded handler',
    async () => {
      const paths = { json: ':id.json', xml: ':id.xml', optional: 'a{/:id}', rest: 'b/*rest' };
      const controllers = Object.entries(paths).map(([field, path]) => controllerSending(field, 'f', { path }));
      const excluded = controllerSending('old', 'f', { path: ':id.xml', decorators: [ApiExcludeEndpoint()] });
      const document = (await documents([...controllers, excluded], { operationIdFactory })).as();
      expect(Object.keys(document.paths).flatMap((path) => fieldsAt(document, path))).toEqual(Object.keys(paths));
    },
  );

  it('after the app has moved the paths', async () => {
    const { app, original } = await documents([controllerSending('id', 'users')]);
    const moved = { ...original, paths: { '/people': original.paths['/users'] } };
    expect(fieldsAt(withFieldsets(moved, app), '/people')).toEqual(['id']);
  });
});

describe('equal schemas', () => {
  enum Wood {
    Oak = 'oak',
  }
  class Shelf {
    @ApiProperty({ enum: Wood, enumName: 'Wood' }) wood: Wood;
    @ApiProperty({ type: () => Room }) room;
  }
  class Room {
    @ApiProperty({ type: () => [Shelf] }) shelves;
    @ApiProperty() @Expose({ groups: ['staff'] }) note: string;
  }
  class Order {
    @ApiProperty({ enum: Wood, enumName: 'Wood' }) wood: Wood;
  }
  const reads = (groups) => {
    @Controller(groups.join('-'))
    class Reads {
      @Get() @SerializeOptions({ groups }) @ApiOkResponse({ type: Shelf }) get() {}
    }
    return Reads;
  };
  const namesFor = async (...controllers) => Object.keys((await documents(controllers)).as().components.schemas).sort();

  it('share one component, though they refer to each other', async () => {
    expect(await namesFor(reads(['staff']), reads(['staff', 'other']))).toEqual(['Room', 'Shelf', 'Wood']);
  });

  it('are kept apart where they differ only further down', async () => {
    const document = (await documents([reads(['staff']), reads(['other']), reads(['third'])])).as();
    const { schemas } = document.components;
    expect(Object.keys(schemas).sort()).toEqual(['Room', 'RoomResponse', 'Shelf', 'ShelfResponse', 'Wood']);
    expect(schemas.ShelfResponse.properties.room).toEqual(ref('RoomResponse'));
    expect([schemas.Room, schemas.RoomResponse].map(({ properties }) => 'note' in properties)).toEqual([true, false]);
  });

  it("share a request body's component", async () => {
    @Controller()
    class Writes {
      @Post() order(@Body() _order: Order) {}
    }
    expect(await namesFor(Writes, reads(['staff']))).toEqual(['Order', 'Room', 'Shelf', 'Wood']);
  });
});
