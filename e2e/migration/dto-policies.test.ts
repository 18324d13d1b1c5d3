import { Controller, Get, SerializeOptions } from '@nestjs/common';
import { Exclude, Expose, Transform, Type } from 'class-transformer';
import { definePolicy, FieldsetsModule, not, owner, Serialize } from 'nestjs-fieldsets';
import { make } from '../../test/support/serialize';
import { PLATFORMS, startApp } from '../support/app';

class Member {}
definePolicy({
  name: 'member',
  for: Member,
  allow: (member) => !member.banned,
  needs: ['banned'],
  fields: {
    id: true,
    email: { allow: owner('accountId') },
    phone: { allow: 'admin', otherwise: (member) => `+${member.dialCode} …` },
  },
});

@Exclude()
class MemberDto {
  @Expose() id;
  @Expose() email;
  @Expose() phone;
  @Expose() password;
  @Expose({ name: 'pin' }) code;
  @Expose() @Transform(({ obj }) => `/members/${obj.id}`, { toClassOnly: true }) link;
}

@Exclude()
class TeamDto {
  @Expose() @Type(() => MemberDto) members;
}

@Exclude()
class ReshapedDto {
  @Expose() @Type(() => MemberDto) @Transform(({ value }) => value.toReversed(), { toClassOnly: true }) reversed;
  @Expose() @Type(() => MemberDto) @Transform(({ value }) => value.slice(1), { toClassOnly: true }) sliced;
  @Expose({ name: 'staff' }) @Type(() => MemberDto) renamed;
}

class BareDto {}

@Exclude()
class NoteDto {
  @Expose() text;
  @Expose() @Transform(({ obj }) => `user-${obj.authorId}`, { toClassOnly: true }) authorId;
  @Expose() @Transform(({ obj }) => obj.is_internal, { toClassOnly: true }) internal;
}
const NotePolicy = definePolicy({
  name: 'note',
  allow: [owner('authorId'), (note) => !note.internal && !note.draft],
  fields: { text: { allow: not(owner('blockedId')) } },
});

class ShownDto {
  @Expose() @Transform(({ obj }) => obj.internal === 'yes', { toClassOnly: true }) internal;
}
definePolicy({ name: 'shown', for: ShownDto, allow: (dto) => dto.internal === false, fields: { text: true } });

const member = (id, banned) =>
  make(Member, { id, accountId: id, email: 'e', phone: '5', dialCode: 44, password: 'p', pin: 'n', banned });
const note = (text, more) => ({ text, authorId: 1, blockedId: null, is_internal: false, draft: false, ...more });

@Controller()
class DtoController {
  @Get('members') @SerializeOptions({ type: MemberDto }) members() {
    return [member(1, false), member(2, false), member(3, true)];
  }
  @Get('team') @SerializeOptions({ type: TeamDto }) team() {
    return { members: [member(2, false), member(3, true)] };
  }
  @Get('reshaped') @SerializeOptions({ type: ReshapedDto }) reshaped() {
    const members = () => [member(1, true), member(2, false), member(3, true), member(4, false)];
    return { reversed: members(), sliced: members(), staff: members() };
  }
  @Get('bare') @SerializeOptions({ type: BareDto }) bare() {
    return member(2, false);
  }
  @Get('notes') @Serialize(NotePolicy) @SerializeOptions({ type: NoteDto }) notes() {
    return [note('open'), note('draft', { draft: true }), note('internal', { is_internal: true })];
  }
  @Get('shown') @SerializeOptions({ type: ShownDto }) shown() {
    return ['yes', 'no'].map((internal) => ({ text: internal, internal }));
  }
}

describe.each(PLATFORMS)('@SerializeOptions({ type }) on %s', (platform) => {
  let server;
  beforeAll(async () => {
    server = await startApp({ platform, imports: [FieldsetsModule.forRoot()], controllers: [DtoController] });
  });

  it("lets the policy of the value's class judge the value, and keeps what only the DTO has", async () => {
    expect(await server.body('/members', { id: 1 })).toEqual([
      { id: 1, email: 'e', phone: '+44 …', link: '/members/1' },
      { id: 2, phone: '+44 …', link: '/members/2' },
    ]);
    expect(server.logged.warn).toEqual([]);
  });

  it('does so for nested DTOs', async () => {
    expect(await server.body('/team')).toEqual({ members: [{ id: 2, phone: '+44 …', link: '/members/2' }] });
  });

  it('judges each one by its own value where the DTO sorts, cuts or renames a list', async () => {
    const sent = (id) => ({ id, phone: '+44 …', link: `/members/${id}` });
    expect(await server.body('/reshaped')).toEqual({
      reversed: [sent(4), sent(2)],
      sliced: [sent(2), sent(4)],
      staff: [sent(2), sent(4)],
    });
  });

  it("keeps the value's policy under a DTO that declares nothing", async () => {
    expect(await server.body('/bare')).toEqual({ id: 2, phone: '+44 …' });
  });

  it("asks the route's rules of the handler's value, and of the DTO for what only that has", async () => {
    expect(await server.body('/notes', { id: 2 })).toEqual([{ text: 'open' }]);
    expect(await server.body('/notes', { id: 1 })).toEqual([{ text: 'open' }, { text: 'draft' }, { text: 'internal' }]);
  });

  it("asks the DTO's own rules of the DTO", async () => {
    expect(await server.body('/shown')).toEqual([{ text: 'no' }]);
  });
});
