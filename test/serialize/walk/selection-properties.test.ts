import fc from 'fast-check';
import { createSerializer, parseFields } from 'nestjs-fieldsets/core';
import { escapeName } from '../../../src/selection/escape';
import * as any from '../../support/arbitraries';
import { hotSerializer } from '../../support/serialize';

const RUNS = { seed: 20261221, numRuns: 600 };
const hierarchy = any.HIERARCHY;
const compiled = hotSerializer({ hierarchy });
const interpreted = createSerializer({ hierarchy, codegen: false });
const strict = createSerializer({ hierarchy, unknownFields: 'reject' });

const scenario = fc
  .record({ spec: any.policySpec(), viewer: any.viewer, fields: any.selection(), source: any.randomSource })
  .map((drawn) => {
    const random = drawn.source();
    const built = [0, 1].map(() => any.buildRow(drawn.spec, drawn.viewer, random));
    const policy = any.buildPolicy(drawn.spec);
    const text = async (fields = drawn.fields, serializer = compiled) =>
      JSON.stringify(
        await serializer.serialize(
          built.map(({ row }) => row),
          { policy, viewer: drawn.viewer, fields },
        ),
      );
    return { ...drawn, text, expected: JSON.stringify(built.map(({ expected }) => expected)) };
  });

const holds = (arbitraries, check) => () => fc.assert(fc.asyncProperty(...arbitraries, check), RUNS);

function isPartOf(part, whole) {
  if (typeof part !== 'object' || part === null || typeof whole !== 'object' || whole === null) return part === whole;
  if (!Array.isArray(part))
    return Object.keys(part).every((key) => Object.hasOwn(whole, key) && isPartOf(part[key], whole[key]));
  let at = 0;
  return part.every((item) => {
    while (at < whole.length && !isPartOf(item, whole[at])) at++;
    return at++ < whole.length;
  });
}

it(
  'gives exactly what the rules grant when everything is selected',
  holds([scenario], async ({ spec, text, expected }) => {
    expect(await text(any.everything(spec))).toBe(expected);
  }),
);

it(
  'gives a part of that for any selection',
  holds([scenario], async ({ text, expected }) => {
    expect(isPartOf(JSON.parse(await text()), JSON.parse(expected))).toBe(true);
  }),
);

it(
  'never shows a secret planted in forbidden fields',
  holds([scenario, any.selection()], async ({ fields, text }, ofType) => {
    expect(await text()).not.toContain(any.SECRET);
    expect(await text(parseFields(fields, { types: { random: ofType } }))).not.toContain(any.SECRET);
  }),
);

it(
  'gives the same bytes compiled and interpreted',
  holds([scenario], async ({ text, fields }) => {
    expect(await text(fields, interpreted)).toBe(await text());
    expect(await text('', interpreted)).toBe(await text(''));
  }),
);

it(
  'answers as if the fields that the viewer can never see did not exist',
  holds([scenario], async ({ spec, viewer, fields, source }) => {
    const without = (fieldsOfSpec) =>
      fieldsOfSpec
        .filter((field) => any.mightGrant(field, viewer))
        .map((field) =>
          field.holds.spec ? { ...field, holds: { ...field.holds, spec: without(field.holds.spec) } } : field,
        );
    const { row } = any.buildRow(spec, viewer, source());
    const asked = [fields, `${fields},${spec.map((field) => escapeName(field.name)).join(',')}`];
    for (const serializer of [compiled, strict]) {
      for (const list of asked) {
        const answer = (one) =>
          serializer
            .serialize(row, { policy: any.buildPolicy(one), viewer, fields: list })
            .then(JSON.stringify, ({ code, message, unknown }) => ({ code, message, unknown }));
        expect(await answer(spec)).toEqual(await answer(without(spec)));
      }
    }
  }),
);

it(
  'keeps the bytes of undeclared data',
  holds(
    [
      fc.oneof(
        fc.jsonValue(),
        fc.anything({
          key: any.name,
          withDate: true,
          withMap: true,
          withSet: true,
          withBoxedValues: true,
          withNullPrototype: true,
          withSparseArray: true,
          withTypedArray: true,
        }),
      ),
    ],
    async (value) => {
      expect(JSON.stringify(await compiled.serialize(value))).toBe(JSON.stringify(value));
      // A selection that removes nothing makes every level take the copying path.
      expect(JSON.stringify(await compiled.serialize([value], { fields: '-absent,-*.absent,-*.*.absent' }))).toBe(
        JSON.stringify([value]),
      );
    },
  ),
);

it(
  'prints a selection that parses back to the same one',
  holds([scenario], async ({ fields, text }) => {
    const printed = String(parseFields(fields));
    expect(String(parseFields(printed))).toBe(printed);
    expect(await text(printed)).toBe(await text());
  }),
);
