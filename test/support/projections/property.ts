import fc from 'fast-check';
import { createSerializer } from 'nestjs-fieldsets/core';
import { fieldsetOf } from './fieldset';
import {
  buildPolicies,
  declareSubclass,
  linksOf,
  policiesArbitrary,
  selectionArbitrary,
  subclassArbitrary,
} from './random-policies';
import { link } from './world';

const RUNS = Number(process.env.PROJECTION_RUNS ?? 120);
const VIEWERS = [
  { roles: [] },
  { id: 1, roles: [], rolesIn: { 1: ['hr'], 3: ['guest'] } },
  { id: 2, roles: [], rolesIn: { 2: ['hr'] } },
  { id: 3, roles: ['admin'] },
];

const serializer = createSerializer();

/** The paths at which the manual says that a projection stops: they are selected, and `paths` leaves them out. */
function recursionsIn(kinds, kind, fields) {
  const { paths } = fields;
  const isReached = (path) => paths.some((leaf) => `${leaf}.`.startsWith(`${path}.`));
  const below = (from, prefix) =>
    linksOf(kinds, from).flatMap(([name, to]) => {
      const path = prefix + name;
      if (!fields.has(path)) return [];
      return isReached(path) ? below(to, `${path}.`) : [path];
    });
  return below(kind, '');
}

/** A database gives a list in any order. */
function unordered(value) {
  if (Array.isArray(value))
    return value.map(unordered).sort((a, b) => JSON.stringify(a).localeCompare(JSON.stringify(b)));
  if (typeof value !== 'object' || value === null) return value;
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, unordered(item)]));
}

/** Each relation that was loaded, as `kind.property`. */
function relationsIn(kinds, kind, records) {
  return Object.entries(kinds[kind].relations).flatMap(([name, { to }]) => {
    const related = records.flatMap((record) => record[name] ?? []).filter((value) => typeof value === 'object');
    return related.length > 0 ? [`${kind}.${name}`, ...relationsIn(kinds, to, related)] : [];
  });
}

/**
 * For random policies, selections and viewers, a projection gives the response that whole records do, never hands code
 * half a record, and loads no relation that wasn't declared.
 *
 * `database.find(kind, fields)` uses a projection if it is given a fieldset. `refusals` matches the errors that the
 * manual says this ORM's projection can give.
 */
export async function checkSameResponse({ kinds, database, seed, hasMetadata = true, eager = [], refusals = [] }) {
  const roots = Object.keys(kinds).filter((kind) => !kinds[kind].isEmbedded);
  const loaded = {};
  for (const kind of roots) loaded[kind] = await database.find(kind);
  const everything = link(kinds, loaded);

  const declaredAlways = new Set(eager);
  for (const [kind, type] of Object.entries(database.subclasses ?? {})) {
    const [drawn] = fc.sample(subclassArbitrary(kinds, kind), { seed, numRuns: 1 });
    declareSubclass(kinds, kind, type, drawn, declaredAlways);
  }

  let refused = 0;
  const requests = fc
    .constantFrom(...roots, 'worker', 'worker', 'story', 'story')
    .chain((kind) => fc.record({ kind: fc.constant(kind), selection: selectionArbitrary(kinds, kind) }));

  async function check(drawn, { kind, selection }, viewer) {
    const declared = new Set(declaredAlways);
    const policy = buildPolicies(kinds, drawn, declared, hasMetadata)[kind];
    const fields = fieldsetOf(policy, selection, viewer);
    let projected;
    try {
      projected = await database.find(kind, fields);
    } catch (error) {
      if (
        ![/cycle of relations with no end/, /more than 32 relations/, ...refusals].some((known) =>
          known.test(error.message),
        )
      )
        throw error;
      return void refused++;
    }
    expect(relationsIn(kinds, kind, projected).filter((relation) => !declared.has(relation))).toEqual([]);

    const respond = async (rows, text) =>
      unordered(JSON.parse(JSON.stringify(await serializer.serialize(rows, { policy, viewer, fields: text }))));
    // Whatever was loaded is sent, so the code that runs past a recursion must have its needs too.
    await respond(projected, selection);
    const upToRecursions = [selection, ...recursionsIn(kinds, kind, fields).map((path) => `-${path}`)].join();
    expect(await respond(projected, upToRecursions)).toEqual(await respond(everything[kind], upToRecursions));
  }

  const property = fc.asyncProperty(policiesArbitrary(kinds), requests, fc.constantFrom(...VIEWERS), check);
  await fc.assert(property, { seed, numRuns: RUNS, endOnFailure: true });
  expect(refused).toBeLessThan(RUNS / 5);
}
