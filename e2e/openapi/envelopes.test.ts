import { Controller, Get } from '@nestjs/common';
import { ApiOkResponse, ApiProperty } from '@nestjs/swagger';
import { definePolicy, Serialize } from 'nestjs-fieldsets';
import { documents, errorsAgainst } from '../support/openapi';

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
