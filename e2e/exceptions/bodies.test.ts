import { HttpException, UnprocessableEntityException } from '@nestjs/common';
import { Exclude, Expose, plainToInstance, Transform, Type } from 'class-transformer';
import { IsInt, validateSync } from 'class-validator';
import { serve } from '../support/routes';
import { publicUser, User } from '../support/users';

const throwing = (make) => () => {
  throw make();
};

/** What a global filter reads of the exception. */
async function caught(error, read) {
  const filter = {
    catch: (seen, host) =>
      host
        .switchToHttp()
        .getResponse()
        .send({ read: read(seen) }),
  };
  const { body } = await serve({ r: [throwing(() => error)] }, { configure: (app) => app.useGlobalFilters(filter) });
  return (await body('/r')).read;
}

describe('a validation error', () => {
  class Search {
    @Transform(({ value }) => value.split(',')) wings;
    @Expose({ name: 'level' }) @Type(() => Number) @IsInt() floor;
  }
  const errors = () => validateSync(plainToInstance(Search, { wings: 'a,b', level: '1.5' }));

  it('is the very same where its DTO hides nothing', async () => {
    const error = new UnprocessableEntityException(errors());
    expect(await caught(error, (seen) => seen === error)).toBe(true);
  });

  it('loses what is hidden, while a record beside it keeps its mask', async () => {
    class Login {
      @Exclude() declare pin;
    }
    class Form {
      @IsInt() age = 'old';
      @Exclude() password = 'secret';
      @Type(() => Login) login = { name: 'n', pin: 'secret' };
      user = new User();
    }
    class Card {
      @Transform(() => '****') number = 'secret';
    }
    const invalid = () => new UnprocessableEntityException({ errors: validateSync(new Form()), card: new Card() });
    const { body, text } = await (await serve({ r: [throwing(invalid)] })).get('/r').expect(422);
    expect(body.errors[0].target).toMatchObject({ age: 'old', login: { name: 'n' }, user: { id: publicUser().id } });
    expect(body.card).toEqual({ number: '****' });
    expect(text).not.toMatch(/secret|password/);
  });
});

it("keeps an exception's #private fields, and its methods see the filtered body", async () => {
  class Coded extends HttpException {
    #code = 'E42';
    get code() {
      return this.#code;
    }
    describe() {
      return [this.#code, this.getResponse()];
    }
  }
  const body = { existing: new User() };
  const error = new Coded(body, 409);
  expect(await caught(error, (seen) => [seen instanceof Coded, seen.code, seen.describe()])).toEqual([
    true,
    'E42',
    ['E42', { existing: publicUser() }],
  ]);
  expect(error.getResponse()).toBe(body);
});
