import { createSerializer, definePolicy } from 'nestjs-fieldsets/core';
import { explain } from 'nestjs-fieldsets/testing';
import { transformerDecorators } from '../../../src/class-transformer/index';
import { Engine } from '../../../src/serialize/index';
import { fieldsetOf } from '../../support/fieldset';
import {
  anyKeys,
  anyRule,
  anyViewer,
  forSeeds,
  HIERARCHY as hierarchy,
  mightBe,
  toRule,
  truthOf,
} from '../../support/rule-reference';
import { bothEngines } from '../../support/serialize';

// Some of the viewers have no id.
beforeAll(() => jest.spyOn(console, 'warn').mockImplementation(() => undefined));

const send = bothEngines({ hierarchy });
const strict = createSerializer({ hierarchy, unknownFields: 'reject' });
const engine = new Engine({ hierarchy }, transformerDecorators());

const forRules = (count, check) =>
  forSeeds(count, (random) => {
    const [rule, viewer] = [anyRule(random, 3), anyViewer(random)];
    const records = random.times(4, () => ({ ...anyKeys(random), salary: 1 }));
    const policy = definePolicy({ name: 'pay', fields: { salary: { allow: toRule(rule) } } });
    return check({ rule, viewer, records, policy, grants: (record) => truthOf(rule, record, viewer) === true });
  });

it(
  'shows a field, lifts a mask and admits a record just where the three-valued reference says true',
  forRules(1000, async ({ rule, viewer, records, policy, grants }) => {
    const allow = toRule(rule);
    const masking = definePolicy({ name: 'pay', fields: { salary: { allow, otherwise: 0 } } });
    const hiding = definePolicy({ name: 'pay', allow, fields: { salary: true } });
    expect(await send(records, { policy, viewer })).toEqual(records.map((one) => (grants(one) ? { salary: 1 } : {})));
    expect(await send(records, { policy: masking, viewer })).toEqual(records.map((one) => ({ salary: +grants(one) })));
    expect(await send(records, { policy: hiding, viewer })).toEqual(records.filter(grants).map(() => ({ salary: 1 })));
  }),
);

it(
  'answers for a field that the viewer could never see as for one that does not exist',
  forRules(1000, async ({ rule, viewer, records, policy }) => {
    const answer = (one, fields) =>
      strict.serialize(records, { policy: one, viewer, fields }).then(
        () => 'known',
        ({ code, message, unknown }) => ({ code, message, unknown }),
      );
    const without = definePolicy({ name: 'pay', fields: {} });
    if (mightBe(true, rule, viewer)) return expect(await answer(policy, 'salary')).toBe('known');
    expect(await answer(policy, 'salary,salry')).toEqual(await answer(without, 'salary,salry'));
  }),
);

it(
  'has allows() true just where the values prove the rule',
  forRules(1000, ({ rule, viewer, records, policy, grants }) => {
    const fields = fieldsetOf(policy, undefined, viewer, engine);
    for (const record of records) {
      const values = { key: record.key };
      expect(fields.allows('salary', values)).toBe(grants(values));
      if (fields.allows('salary') || fields.allows('salary', values)) expect(grants(record)).toBe(true);
    }
    if (fields.allows('salary', { key: [1, 2] })) expect([{ key: 1 }, { key: 2 }].every(grants)).toBe(true);
    expect(fields.has('salary')).toBe(mightBe(true, rule, viewer));
  }),
);

it(
  'has explain() agree with the reference',
  forRules(500, async ({ viewer, records: [record], policy, grants }) => {
    expect((await explain(policy, 'salary', { viewer, record, hierarchy })).visible).toBe(grants(record));
    expect([undefined, grants(record)]).toContain((await explain(policy, 'salary', { viewer, hierarchy })).visible);
  }),
);
