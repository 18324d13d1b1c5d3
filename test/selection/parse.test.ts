import { createSerializer, FieldsError, parseFields } from 'nestjs-fieldsets/core';
import cases from './cases.json';
import { send, thrownBy } from '../support/serialize';

describe('the selection cases', () => {
  it.each(cases.selects)('selects by $fields', async ({ fields, gives }) => {
    expect(JSON.stringify(await send(cases.data, { fields }))).toBe(JSON.stringify(gives));
  });

  it.each(cases.malformed)('refuses $fields at $position', ({ fields, position }) => {
    const error = thrownBy(() => parseFields(fields));
    expect(error).toBeInstanceOf(FieldsError);
    expect(error).toMatchObject({ code: 'FIELDS_SYNTAX', position, message: expect.stringMatching(/^Expected /) });
  });
});

describe('parseFields', () => {
  it.each([
    ['b, a.y a/x', 'a{x,y},b'],
    ['a{-b}', 'a{*},-a.b'],
    ['-a', '*,-a'],
    ['', '*'],
    ['\\*,a*,b-c,\\-d,e.-f', '\\*,\\-d,a*,b-c,e{\\-f}'],
  ])('prints %j as %j', (text, canonical) => expect(String(parseFields(text))).toBe(canonical));

  it.each(['{}', '{a}b', '{{a}}', 'a{,}', 'a. b', 'a .b', '- a', '-a (b)', ')'])('refuses %j', (text) => {
    expect(thrownBy(() => parseFields(text)).code).toBe('FIELDS_SYNTAX');
  });

  it('takes parts as one list, each of which must parse alone', () => {
    expect(String(parseFields(['a', '-b']))).toBe('a,-b');
    expect(thrownBy(() => parseFields(['a{', 'b}'])).position).toBe(2);
  });

  it.each([
    ['length', 'a'.repeat(8192), 'a'.repeat(8193)],
    ['depth', 'a.'.repeat(15) + 'a', 'a{'.repeat(16) + 'a' + '}'.repeat(16)],
    ['names', 'a,'.repeat(1000), 'a,'.repeat(1001)],
  ])('holds to limits.%s exactly, and names it', (limit, within, past) => {
    parseFields(within);
    expect(thrownBy(() => parseFields(past))).toMatchObject({
      code: 'FIELDS_LIMIT',
      message: expect.stringContaining(`limits.${limit}`),
    });
  });

  it('counts all parts and per-type lists towards one limit', () => {
    expect(thrownBy(() => parseFields(['ab', 'cd'], { types: { u: 'ef' }, limits: { length: 6 } })).code).toBe(
      'FIELDS_LIMIT',
    );
  });

  it('refuses what is not text, such as an object from a query parser', async () => {
    const fields = { tree: { include: {} }, types: {} };
    await expect(createSerializer().serialize({}, { fields })).rejects.toMatchObject({ code: 'FIELDS_SYNTAX' });
  });
});
