import { AudienceCache } from '../../src/policy/index';
import { forSeeds } from '../support/rule-reference';

function anyViewer({ pick, times, below }) {
  const roles = () => times(below(3), () => pick('a', 'b', 1));
  const rolesIn = pick(
    undefined,
    {},
    { 1: [] },
    { 1: 'a' },
    { 1: roles(), x: roles() },
    { 1: [null] },
    new Map(),
    null,
  );
  return { id: pick(1, 'x', '', NaN, undefined), user: pick(undefined, {}), roles: roles(), rolesIn };
}

/** All that decides a viewer's audience. */
function factsOf({ id, user, roles, rolesIn }) {
  const distinct = (list) => [...new Set(list)].sort();
  const held = rolesIn?.constructor === Object ? Object.values(rolesIn) : [null];
  const memberships = held.flat().includes(null) ? 'unreadable' : [held.length > 0, distinct(held.flat())];
  return [id ? 'id' : Boolean(user), distinct(roles), rolesIn === undefined ? 'none' : memberships];
}

it(
  'never gives a viewer an audience that was made for one with other roles or memberships',
  forSeeds(20, (random) => {
    const cache = new AudienceCache(factsOf);
    for (const viewer of random.times(300, () => anyViewer(random))) expect(cache.of(viewer)).toEqual(factsOf(viewer));
  }),
);

it('gives one audience to members of different organisations, however many they are', () => {
  const cache = new AudienceCache(() => ({}));
  const memberOf = (...held) => cache.of({ id: 1, roles: [], rolesIn: { ...held } });
  expect(memberOf('hr', ['staff'])).toBe(memberOf(...Array(5000).fill(['staff', 'hr'])));
});

it('forgets its audiences once there are many', () => {
  const cache = new AudienceCache(() => ({}));
  const first = cache.of({ roles: ['first'] });
  for (let role = 0; role < 600; role++) cache.of({ roles: [role] });
  expect(cache.of({ roles: ['first'] })).not.toBe(first);
});

it.each([
  ['everywhere', (roles) => ({ id: 1, roles })],
  ['in an organisation', (roles) => ({ id: 1, roles: [], rolesIn: { 1: roles } })],
])('keeps its audiences after viewers who hold thousands of roles %s', (_, viewerWith) => {
  const cache = new AudienceCache(() => ({}));
  const usual = cache.of({ roles: ['usual'] });
  const audienceOf = (name) => cache.of(viewerWith(Array.from({ length: 4000 }, (_, index) => name + index)));
  expect(new Set(['a', 'b', 'c', 'a'].map(audienceOf)).size).toBe(3);
  expect(cache.of({ roles: ['usual'] })).toBe(usual);
});
