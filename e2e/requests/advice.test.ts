// Answers that released apps rely on, and that their authors may not expect. Each stays as it is, and gets a warning
// in the log or in the manual.
import { Controller, Delete, Get, Param, UseInterceptors } from '@nestjs/common';
import { Exclude, Expose, Transform } from 'class-transformer';
import { definePolicy, FieldsetsModule, owner, Serialize } from 'nestjs-fieldsets';
import { ClassSerializerInterceptor } from 'nestjs-fieldsets/class-transformer';
import { ADMIN, PLATFORMS, startApp } from '../support/app';

const Note = definePolicy({ name: 'note', allow: ['admin', owner('ownerId')], fields: { id: true } });
const Tag = definePolicy({ name: 'tag', fields: { id: true } });

@Controller()
@Serialize(Note)
class NotesController {
  @Get('notes/:id')
  one(@Param('id') id: string) {
    return { hidden: { id: 1, ownerId: 2 }, null: null }[id];
  }

  @Delete('notes/:id')
  remove() {}

  @Get('tag')
  @Serialize(Tag)
  tag() {
    return null;
  }
}

class Account {
  id = 1;
  @Exclude() password = 'secret';
}

@Controller()
@UseInterceptors(ClassSerializerInterceptor)
class AccountsController {
  @Get('account')
  one() {
    return new Account();
  }

  @Get('on-purpose')
  @Serialize()
  onPurpose() {
    return new Account();
  }
}

@Exclude()
class Tagged {
  @Expose() @Transform(({ value }) => `#${value}`) both = 'a';
  @Expose() @Transform(({ value }) => `#${value}`, { toClassOnly: true }) input = 'b';
}

@Controller()
class TaggedController {
  @Get('undeclared')
  undeclared() {
    return new Tagged();
  }

  @Get('declared')
  @Serialize(Tagged)
  declared() {
    return new Tagged();
  }
}

describe.each(PLATFORMS)('on %s', (platform) => {
  const serve = (controller, options = {}) =>
    startApp({ platform, imports: [FieldsetsModule.forRoot(options)], controllers: [controller] });

  it.each(['null', 'undefined'])('a returned %s that differs from a hidden record gets one warning', async (id) => {
    const { get, logged } = await serve(NotesController);
    await get('/notes/hidden', { id: 1 }).expect(404);
    expect(logged.warn).toEqual([]);

    await get(`/notes/${id}`, { id: 1 }).expect(200);
    await get(`/notes/${id}`).expect(200);
    expect(logged.warn).toEqual([expect.stringContaining('NotesController.one returned no record')]);
  });

  it('an empty reply gets no warning from a write, or where nothing could be hidden', async () => {
    const { get, http, logged } = await serve(NotesController);
    await http.delete('/notes/1').expect(200);
    await get('/tag').expect(200);
    await get('/notes/null', ADMIN).expect(200);
    expect(logged.warn).toEqual([]);
  });

  it.each([
    ['the client', {}, { prefer: 'handling=strict' }],
    ['the app', { unknownFields: 'reject' }, {}],
  ])("strict handling that %s asks for gets one warning where names can't be checked", async (_, options, headers) => {
    const { get, logged } = await serve(AccountsController, options);
    await get('/account').set(headers).expect(200, { id: 1 });
    await get('/on-purpose?fields=di').set(headers).expect(200, {});
    expect(logged.warn).toEqual([]);

    await get('/account?fields=di').set(headers).expect(200, {});
    await get('/account?fields=idd').set(headers).expect(200, {});
    expect(logged.warn).toEqual([expect.stringContaining("AccountsController.one can't refuse unknown names")]);
  });

  it('strict handling works once the route names a class that excludes by default', async () => {
    const { get } = await serve(TaggedController);
    const { body } = await get('/declared?fields=bth').set('prefer', 'handling=strict').expect(400);
    expect(body.unknown).toEqual(['bth']);
  });

  it('a @Transform runs on the way out unless it has toClassOnly', async () => {
    const { get } = await serve(TaggedController);
    await get('/undeclared').expect(200, { both: '#a', input: 'b' });
  });

  it('a selection on an undeclared route gets no warning under lenient handling', async () => {
    const { get, logged } = await serve(AccountsController);
    await get('/account?fields=di').expect(200, {});
    expect(logged.warn).toEqual([]);
  });
});
