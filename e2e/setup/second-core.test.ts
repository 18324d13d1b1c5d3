import { Reflector } from '@nestjs/core';
import { ExecutionContextHost } from '@nestjs/core/helpers/execution-context-host.js';
import { ClassSerializerInterceptor } from 'nestjs-fieldsets/class-transformer';
import { firstValueFrom, of } from 'rxjs';

class Users {
  one() {}
}

function intercept(Host) {
  const context = new Host([], Users, Users.prototype.one);
  return new ClassSerializerInterceptor(new Reflector()).intercept(context, { handle: () => of({ id: 1 }) });
}

it('the drop-in refuses a request from a second copy of @nestjs/core', async () => {
  let OtherHost;
  await jest.isolateModulesAsync(async () => {
    OtherHost = (await import('@nestjs/core/helpers/execution-context-host.js')).ExecutionContextHost;
  });
  expect(() => intercept(OtherHost)).toThrow(/Users\.one.*one copy of @nestjs\/core/);
  expect(await firstValueFrom(await intercept(ExecutionContextHost))).toEqual({ id: 1 });
});
