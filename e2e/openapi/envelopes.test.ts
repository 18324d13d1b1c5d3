import { Controller, Get, UseInterceptors } from '@nestjs/common';
import { ApiConflictResponse, ApiOkResponse, ApiProperty } from '@nestjs/swagger';
import { definePolicy, FieldsetsInterceptor, Serialize } from 'nestjs-fieldsets';
import { documents, errorsAgainst, schemaOf } from '../support/openapi';

class User {
  @ApiProperty() id: number;
  @ApiProperty() name: string;
}
class Meta {
  @ApiProperty() total: number;
}
class Page {
  @ApiProperty({ type: [User] }) items;
  @ApiProperty({ type: Meta }) meta;
}
const UserPolicy = definePolicy({ name: 'user', for: User, fields: { id: true, name: true } });

it('keeps the name of an envelope, and the required keys that no selection can remove', async () => {
  @Controller()
  class Users {
    @Get() @Serialize(UserPolicy, { at: 'items' }) @ApiOkResponse({ type: Page }) list() {
      return { items: [{ id: 1, name: 'Ada' }], meta: { total: 1 } };
    }
  }
  const app = await documents([Users]);
  const document = app.as();
  const required = ['Page', 'Meta', 'User'].map((name) => document.components.schemas[name].required?.sort());
  expect(required).toEqual([['items', 'meta'], ['total'], undefined]);
  expect(errorsAgainst(document, '/', await app.body('/?fields=id'))).toEqual([]);
});

describe('data that no selection reaches', () => {
  class Problem {
    @ApiProperty() reason: string;
  }
  @Controller()
  class Reports {
    @Get('fixed') @Serialize({ param: false }) @ApiOkResponse({ type: Meta }) fixed() {}
    @Get('failing') @ApiConflictResponse({ type: Problem }) failing() {}
  }

  it('keeps its required keys, in an error and on a route with no parameter', async () => {
    const app = await documents([Reports]);
    expect(app.as().components.schemas).toEqual(app.original.components.schemas);
  });

  it('leaves its name to the same class where a client selects from that', async () => {
    @Controller()
    class Problems {
      @Get('problem') @ApiOkResponse({ type: Problem }) problem() {}
    }
    const { schemas } = (await documents([Reports, Problems])).as().components;
    expect([schemas.Problem.required, schemas.ProblemResponse.required]).toEqual([undefined, ['reason']]);
  });
});

it("leaves out what an interceptor's `redact` drops, on that interceptor's routes alone", async () => {
  class Session {
    @ApiProperty() id: number;
    @ApiProperty() token: string;
  }
  @Controller()
  class Sessions {
    @Get('redacted')
    @UseInterceptors(new FieldsetsInterceptor(undefined, { redact: ['token'] }))
    @ApiOkResponse({ type: Session })
    redacted() {}
    @Get('whole') @ApiOkResponse({ type: Session }) whole() {}
  }
  const document = (await documents([Sessions], { root: [] })).as();
  const keys = ['/redacted', '/whole'].map((path) => Object.keys(schemaOf(document, path).properties));
  expect(keys).toEqual([['id'], ['id', 'token']]);
});
