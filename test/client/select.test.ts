import fc from 'fast-check';
import { select } from 'nestjs-fieldsets/client';
import { parseFields } from 'nestjs-fieldsets/core';
import { name } from '../support/arbitraries';

it('prints a selection', () => expect(select()({ id: true, articles: { title: true } })).toBe('id,articles{title}'));

it.each([{}, { a: {} }, { a: false }, { '': true }])('refuses %j, which has no spelling', (choices) => {
  expect(() => select()(choices)).toThrow(TypeError);
});

it('prints what parses back to the same selection, whatever the names', () => {
  const key = fc.oneof(
    name,
    fc.string({ minLength: 1, maxLength: 4, unit: 'binary' }),
    fc.string({ minLength: 1, maxLength: 4, unit: fc.constantFrom(...'-*\\.,/{}() \t\u00a0a') }),
  );
  const choices = (depth) =>
    fc.dictionary(key, depth ? fc.oneof(fc.constant(true), choices(depth - 1)) : fc.constant(true), {
      minKeys: 1,
      maxKeys: 4,
    });
  const asChoices = (branch) =>
    branch.ends ? true : Object.fromEntries([...branch.names].map(([child, below]) => [child, asChoices(below)]));
  fc.assert(
    fc.property(choices(2), (chosen) => {
      const { include, exclude } = parseFields(select()(chosen)).tree;
      expect([JSON.stringify(asChoices(include)), exclude.forks]).toEqual([JSON.stringify(chosen), false]);
    }),
    { seed: 3, numRuns: 1000 },
  );
});
