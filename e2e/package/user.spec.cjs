/* global expect, it */
const { Exclude } = require('class-transformer');
const { createSerializer, FieldsetsModule } = require('nestjs-fieldsets');

it("works in a user's Jest, with no configuration", async () => {
  class User {
    id = 1;
    password = 'secret';
  }
  Exclude()(User.prototype, 'password');
  expect(FieldsetsModule.forRoot().global).toBe(true);
  expect(await createSerializer().serialize([new User()])).toEqual([{ id: 1 }]);
});
