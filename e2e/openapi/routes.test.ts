import { Body, Controller, Get, Post, VersioningType, Version } from '@nestjs/common';
import { ApiConflictResponse, ApiExtraModels, ApiOkResponse, ApiProperty, ApiSchema } from '@nestjs/swagger';
import { Exclude, Expose } from 'class-transformer';
import { definePolicy, oneOf, owner, Serialize, SkipFieldsets, Visible } from 'nestjs-fieldsets';
import { make } from '../../test/support/serialize';
import { ADMIN } from '../support/app';
import { documents, errorsAgainst, expectValidDocument, VERSIONS } from '../support/openapi';

class Member {
  @ApiProperty() id: number;
  @ApiProperty({ description: 'How they sign' }) displayName: string;
  @ApiProperty() email: string;
  @ApiProperty() salary: number;
  @ApiProperty() password: string;
  @ApiProperty({ type: () => Member, nullable: true, example: { password: 'secret' } }) boss;
  @ApiProperty({ type: () => [Member] }) reports;
}
const MemberPolicy = definePolicy({
  name: 'member',
  for: Member,
  fields: {
    id: { always: true },
    name: { from: 'displayName' },
    email: { allow: ['admin', owner('id')] },
    salary: { allow: 'admin' },
    rank: { get: () => 1 },
    boss: { policy: () => MemberPolicy },
    reports: { policy: () => MemberPolicy },
  },
});
class Intern extends Member {}
class Page {
  @ApiProperty({ type: [Member] }) items;
  @ApiProperty() total: number;
}
class Unused {
  @Visible() @ApiProperty() id: number;
  @ApiProperty() password: string;
}
class Unmentioned {
  @Visible() @ApiProperty() size: number;
  @ApiProperty() password: string;
}
@ApiSchema({ name: 'Old' })
class Legacy {
  @ApiProperty() id: number = 1;
  @Expose({ name: 'mail' }) @ApiProperty() email: string = 'e';
  @Exclude() @ApiProperty() password: string = 'secret';
}
const Mixed = oneOf((item) => item.kind, { member: MemberPolicy, box: Unmentioned });

const row = (id, more = {}) => ({
  id,
  displayName: 'n',
  email: 'e',
  salary: 1,
  password: 'secret',
  boss: null,
  reports: [],
  ...more,
});

@Controller('members')
@ApiExtraModels(Unused)
class Members {
  @Get()
  @Serialize(MemberPolicy, { at: 'items' })
  @ApiOkResponse({ type: Page })
  @ApiConflictResponse({ type: Member })
  list() {
    return { items: [row(1, { boss: row(2), reports: [row(3)] })], total: 1 };
  }
  @Get('mixed') @Serialize(Mixed, { param: 'only' }) mixed() {
    return [row(1, { kind: 'member' }), { kind: 'box', size: 2, password: 'secret' }];
  }
  @Get('intern') @ApiOkResponse({ type: Intern }) intern() {
    return make(Intern, row(1));
  }
  @Get('legacy') @ApiOkResponse({ type: [Legacy] }) legacy() {
    return [new Legacy()];
  }
  @Get('health') @SkipFieldsets() health() {
    return 'ok';
  }
}

@Controller('members')
class Writes {
  @Post() @Version('1') @Serialize(MemberPolicy) create(@Body() member: Member) {
    return member;
  }
  @Post() @Version('2') @Serialize(Unmentioned) createAgain(@Body() member: Member) {
    return member;
  }
}

describe.each(VERSIONS)('OpenAPI %s', (openapi) => {
  let app;
  beforeAll(async () => (app = await documents([Members], { openapi })));

  it.each([
    [[], undefined, /password|displayName|salary|secret/, ['id', 'name', 'rank', 'boss', 'reports']],
    [
      ['member'],
      { id: 1, role: 'member' },
      /password|displayName|salary|secret/,
      ['id', 'name', 'email', 'rank', 'boss', 'reports'],
    ],
    [['root'], ADMIN, /password|displayName|secret/, ['id', 'name', 'email', 'salary', 'rank', 'boss', 'reports']],
  ])('for %j is valid, names nothing forbidden, and fits real responses', async (roles, user, forbidden, fields) => {
    const document = app.as(...roles);
    await expectValidDocument(document);
    expect(JSON.stringify(document)).not.toMatch(forbidden);
    expect(Object.keys(document.components.schemas.Member.properties)).toEqual(fields);

    for (const url of [
      '',
      '?fields=boss{name}',
      '?fields=nope',
      '/mixed',
      '/mixed?only=size',
      '/intern',
      '/intern?fields=name',
      '/legacy',
      '/legacy?fields=mail',
    ]) {
      const { body } = await app.get(`/members${url}`, user).expect(200);
      expect([url, errorsAgainst(document, `/members${url.split('?')[0]}`, body)]).toEqual([url, []]);
    }
    expect(errorsAgainst(document, '/members', await app.body('/members?fields=a{'), { status: 400 })).toEqual([]);
    expect(errorsAgainst(document, '/members', { items: [{ id: 1, password: 'secret' }] })).not.toEqual([]);
  });

  it("takes types from the app's metadata, even of a class that the document lacks", () => {
    const { Member: member, Unmentioned: box, Old: old } = app.as().components.schemas;
    expect([member.properties.name, member.required]).toEqual([
      { type: 'string', description: 'How they sign' },
      ['id'],
    ]);
    expect(box.properties).toEqual({ size: { type: 'number' } });
    expect(Object.keys(old.properties)).toEqual(['id', 'mail']);
  });

  it('adds the parameter where it is read, and leaves the original alone', () => {
    const before = JSON.stringify(app.original);
    const { paths } = app.as();
    expect(
      ['', '/mixed', '/health'].map((path) => paths[`/members${path}`].get.parameters.map(({ name }) => name)),
    ).toEqual([['fields'], ['only'], []]);
    expect(JSON.stringify(app.original)).toBe(before);
  });
});

it('keeps request bodies whole, and finds handlers under prefixes, versions and custom ids', async () => {
  const configure = (nest) => nest.setGlobalPrefix('api').enableVersioning({ type: VersioningType.URI });
  const app = await documents([Writes], { configure, operationIdFactory: (_, method) => method });
  const document = app.as();
  await expectValidDocument(document);
  expect(document.components.schemas.Member).toEqual(app.original.components.schemas.Member);
  expect(Object.keys(document.components.schemas.MemberResponse.properties)).not.toContain('password');
  expect(JSON.stringify(document.paths['/api/v1/members'].post.responses)).toContain('/MemberResponse"');
  expect(JSON.stringify(document.paths['/api/v2/members'].post.responses)).toContain('/Unmentioned"');
});
