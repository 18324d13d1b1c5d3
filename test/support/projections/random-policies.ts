import fc from 'fast-check';
import { allOf, definePolicy, is, not, owner, pickFields, related, roleIn } from 'nestjs-fieldsets/core';

/** Policies are drawn as plain data, so that a failure prints them, and are then built. */

const mapValues = (object, map) =>
  Object.fromEntries(Object.entries(object).map(([key, value]) => [key, map(value, key)]));
const sometimes = (arbitrary, oneIn) =>
  fc.oneof({ arbitrary: fc.constant(undefined), weight: oneIn - 1 }, { arbitrary, weight: 1 });
const rarely = (oneIn) => sometimes(fc.constant(true), oneIn);

/** The kinds of the related and embedded records, by property. */
export const childrenOf = ({ relations, embedded = {} }) => ({ ...mapValues(relations, ({ to }) => to), ...embedded });

function pathsFrom(kinds, kind, ends, depth) {
  const below = Object.entries(depth > 0 ? childrenOf(kinds[kind]) : {}).flatMap(([name, to]) =>
    pathsFrom(kinds, to, ends, depth - 1).map((path) => `${name}.${path}`),
  );
  return [...ends(kinds[kind]), ...below];
}

const nearPaths = (kinds, kind, ends) =>
  fc.oneof(...[0, 0, 1, 2].map((depth) => fc.constantFrom(...pathsFrom(kinds, kind, ends, depth))));

/** What `is` may expect of the columns. */
const EXPECTED = {
  id: [1, [2, 3], { gt: 1 }, 'viewer'],
  bossId: [1, 'viewer'],
  managerId: [null, 1, { lte: 1 }],
  authorId: [null, [1, null], 'viewer'],
  total: [{ gt: 1 }],
  writerId: [{ gte: 2, lt: 4 }],
  name: ['worker 2', 'org 1'],
  city: [null, 'city 1'],
  theme: ['dark'],
  ...Object.fromEntries(['stealth', 'shy', 'draft', 'banned'].map((name) => [name, [true, false]])),
};
const lastName = (path) => path.split('.').at(-1);

const valuesOf = ({ columns, json = {} }) => [...columns, ...Object.entries(json).map((path) => path.join('.'))];
const comparedOf = (kind) => valuesOf(kind).filter((path) => lastName(path) in EXPECTED);

const isArbitrary = (paths) =>
  paths.chain((path) => fc.record({ is: fc.constant(path), expected: fc.constantFrom(...EXPECTED[lastName(path)]) }));

/** `related` on a related or embedded record, with a rule that reads that record's own columns or goes one further. */
function relatedArbitraries(kinds, kind, depth) {
  return Object.entries(childrenOf(kinds[kind])).map(([name, to]) => {
    const leaf = fc.oneof(
      fc.constant('admin'),
      fc.record({ owner: fc.constantFrom(...kinds[to].ids) }),
      isArbitrary(fc.constantFrom(...comparedOf(kinds[to]))),
      fc.record({ reads: fc.constantFrom(...kinds[to].columns) }),
      ...(depth > 0 ? relatedArbitraries(kinds, to, depth - 1).slice(0, 1) : []),
    );
    const part = fc.oneof(leaf, leaf, fc.record({ not: leaf }));
    const pair = fc.tuple(part, part);
    const where = fc.oneof(part, fc.record({ allOf: pair }), fc.record({ anyOf: pair }));
    return fc.record({ related: fc.constant(name), where });
  });
}

function fieldsArbitrary(kinds, kind, ownColumns = []) {
  const keys = ({ ids, relations }) => [...ids, ...Object.keys(relations)];
  const path = fc.oneof(nearPaths(kinds, kind, valuesOf), ...ownColumns.map((column) => fc.constant(column)));
  // `whole` leaves the column off what it says it needs, so that it names a relation or a JSON column.
  const read = fc.record({ reads: path, whole: rarely(4) });
  const relatedRules = relatedArbitraries(kinds, kind, 1);
  const leaf = fc.oneof(
    fc.constant('admin'),
    fc.record({ owner: nearPaths(kinds, kind, keys) }),
    fc.record({ roleIn: nearPaths(kinds, kind, keys) }),
    isArbitrary(nearPaths(kinds, kind, comparedOf)),
    ...(relatedRules.length > 0 ? [fc.oneof(...relatedRules)] : []),
    read,
  );
  const inner = fc.oneof(leaf, leaf, fc.record({ not: leaf }));
  const pair = fc.tuple(inner, inner);
  const rule = fc.oneof(
    leaf,
    inner,
    fc.record({ allOf: pair }),
    fc.record({ anyOf: pair }),
    fc.record({ not: fc.record({ allOf: pair }) }),
  );
  const guarded = (oneIn) => ({ allow: sometimes(rule, oneIn), silent: rarely(6) });
  const value = { ...guarded(2), otherwise: sometimes(fc.oneof(fc.constant('mask'), read), 3) };

  const { columns, hidden = [], json = {}, embedded = {}, relations } = kinds[kind];
  const each = (names, model) => Object.fromEntries(names.map((name) => [name, fc.record(model)]));
  return fc.record({
    record: fc.record(guarded(5)),
    columns: fc.record(
      each([...columns, ...hidden], { ...value, unlisted: rarely(4), renamed: rarely(4), always: rarely(12) }),
    ),
    json: fc.record(each(Object.keys(json), guarded(3))),
    embedded: fc.record(each(Object.keys(embedded), guarded(3))),
    relations: fc.record(
      each(Object.keys(relations), {
        ...guarded(4),
        otherwise: sometimes(fc.constant(null), 3),
        mode: fc.constantFrom('default', 'optIn', 'optIn', 'unlisted'),
        hasGetter: rarely(4),
        count: sometimes(fc.record({ optIn: rarely(2) }), 3),
        picks: sometimes(fc.nat(), 4),
      }),
    ),
    getter: fc.record({ ...value, get: read, optIn: rarely(2) }),
  });
}

export const policiesArbitrary = (kinds) => fc.record(mapValues(kinds, (_, kind) => fieldsArbitrary(kinds, kind)));

export const subclassArbitrary = (kinds, kind) => fieldsArbitrary(kinds, kind, kinds[kind].subclass);

/** The values at a path. A property that wasn't loaded fails the test. */
function valuesAt(value, [name, ...rest], path) {
  if (value === undefined) throw new Error(`Code was given half a record: ${path} is missing`);
  if (Array.isArray(value)) return [...value].flatMap((item) => valuesAt(item, [name, ...rest], path));
  return name === undefined || value === null ? [String(value)] : valuesAt(value[name], rest, path);
}

const textAt = (record, path) => valuesAt(record, path.split('.'), path).sort().join();
const isEven = (text) => [...text].reduce((sum, letter) => sum + letter.charCodeAt(0), 0) % 2 === 0;

/** Builds the options of one field or policy, and notes the paths that they declare. */
function build({ allow, otherwise, get, silent }, name, { declare, mayReadUnsaid, ownColumn, canName, canReach }) {
  const needs = [];
  function reader({ reads, whole }, isRule) {
    const path = (silent && !mayReadUnsaid(reads, isRule)) || !canReach(reads) ? ownColumn : reads;
    const holder = path.split('.').slice(0, -1).join('.');
    needs.push(whole && holder && canName(holder, name) ? holder : path);
    return (record) => textAt(record, path);
  }
  /** `prefix` is the path to the record of the `related` that the rule is inside. */
  function ruleOf(rule, prefix = '') {
    const partOf = (part) => ruleOf(part, prefix);
    if (typeof rule === 'string') return rule;
    if (rule.not) return not(partOf(rule.not));
    if (rule.allOf) return allOf(...rule.allOf.map(partOf));
    if (rule.anyOf) return rule.anyOf.map(partOf);
    if (rule.related) {
      const path = prefix + rule.related;
      declare(path);
      return related(rule.related, ruleOf(rule.where, `${path}.`));
    }
    if (rule.is) {
      if (!canReach(prefix + rule.is)) return 'admin';
      declare(prefix + rule.is);
      return is(rule.is, rule.expected === 'viewer' ? (viewer) => viewer.id : rule.expected);
    }
    if (rule.reads && prefix) {
      needs.push(prefix + rule.reads);
      return (record) => isEven(textAt(record, rule.reads));
    }
    if (rule.reads) {
      const read = reader(rule, true);
      return (record) => isEven(read(record));
    }
    const drawn = rule.owner ?? rule.roleIn;
    const path = canName(prefix + drawn, name) ? drawn : `${drawn}.id`;
    declare(prefix + path);
    return rule.owner ? owner(path) : roleIn(path, 'hr');
  }

  const options = get ? { get: reader(get) } : {};
  if (allow) options.allow = ruleOf(allow);
  if (allow && otherwise !== undefined) options.otherwise = otherwise?.reads ? reader(otherwise) : otherwise;
  if (silent || needs.length === 0) return options;
  needs.forEach(declare);
  return { ...options, needs };
}

/** Each step of a path that is a related or embedded record, as `[kind, property]`. */
function stepsOf(kinds, kind, path) {
  const [name, ...rest] = path.split('.');
  const to = childrenOf(kinds[kind])[name];
  return to ? [[kind, name], ...stepsOf(kinds, to, rest.join('.'))] : [];
}

function builderFor(kinds, kind, declared, { isOptIn = () => false, canName = () => true }) {
  const { relations, columns } = kinds[kind];
  // What the manual promises to code with no needs: its record's columns and, for a rule, the policy's relations.
  const mayReadUnsaid = (path, isRule) => {
    const [first] = path.split('.');
    const depth = stepsOf(kinds, kind, path).filter(([from, name]) => name in kinds[from].relations).length;
    return depth === 0 || (depth === 1 && isRule && first in relations && isOptIn(first));
  };
  const endsAtRelation = (path) => stepsOf(kinds, kind, path).length === path.split('.').length;
  const context = {
    declare: (path) => stepsOf(kinds, kind, path).forEach((step) => declared.add(step.join('.'))),
    mayReadUnsaid,
    ownColumn: columns[1],
    // A JSON column is known by being listed too, which takes the policy of its record.
    canReach: (path) => {
      const records = stepsOf(kinds, kind, path).map(([, name]) => name);
      return records.length === 0 || path.split('.').length === records.length + 1 || canName(records.join('.'));
    },
    canName: (path, field) => !endsAtRelation(path) || canName(path, field),
  };
  return (drawn, name = undefined) => build(drawn, name, context);
}

/** `declared` is given each relation, as `kind.property`, that the policies list or need. */
export function buildPolicies(kinds, drawn, declared, hasMetadata) {
  // A picked policy ends a path that the client named. Otherwise it could meet a record above it under another policy,
  // which is left out as a cycle among whole records, and sent where a query has made a copy of it.
  const namesOf = {};
  const pickSome = (kind, bits) =>
    pickFields(
      policies[kind],
      namesOf[kind].filter((_, index) => (bits >> index) % 2 === 0),
    );
  const policies = mapValues(drawn, ({ record, columns, json, embedded, relations, getter }, kind) => {
    const isOptIn = (name) => relations[name].mode === 'optIn';
    // Without metadata, a relation is known by being listed, and a field that needs itself is a JSON column.
    const isListed = ([from, name]) => drawn[from].relations[name].mode !== 'unlisted';
    const canName = (path, field) => hasMetadata || (path !== field && stepsOf(kinds, kind, path).every(isListed));
    const optionsOf = builderFor(kinds, kind, declared, { isOptIn, canName });
    const fields = { computed: { ...optionsOf(getter), optIn: getter.optIn === true } };

    for (const [name, column] of Object.entries(columns).filter(([, { unlisted }]) => !unlisted)) {
      const options = { ...optionsOf(column), always: column.always === true };
      if (column.renamed) fields[`${name}As`] = { ...options, from: name };
      else fields[name] = options;
    }
    for (const [name, field] of Object.entries(json)) fields[name] = { ...optionsOf(field), json: true };
    for (const [name, field] of Object.entries({ ...embedded, ...relations })) {
      if (field.mode === 'unlisted') continue;
      const to = childrenOf(kinds[kind])[name];
      // Without metadata, `canName` counts on a record's whole policy to say what its relations are.
      const isPicked = field.picks !== undefined && field.mode === 'optIn' && hasMetadata;
      const policy = () => (isPicked ? pickSome(to, field.picks) : policies[to]);
      if (field.count) fields[`${name}Count`] = { count: name, optIn: field.count.optIn === true };
      fields[name] = { ...optionsOf(field, name), policy, optIn: field.mode === 'optIn' };
      if (field.hasGetter) fields[`${name}Again`] = { get: (row) => row[name], needs: [name], policy, optIn: true };
      declared.add(`${kind}.${name}`);
    }
    namesOf[kind] = Object.keys(fields).filter((name) => !fields[name].policy);
    return definePolicy({ name: kind, ...optionsOf(record), fields });
  });
  return policies;
}

/** Gives a subclass a policy of its own, which narrows whichever one is declared. */
export function declareSubclass(kinds, kind, type, { record, columns, relations }, declared) {
  const optionsOf = builderFor(kinds, kind, declared, {});
  const fields = mapValues({ ...columns, ...relations }, (field) => optionsOf(field));
  definePolicy({ name: type.name, for: type, ...optionsOf(record), fields });
}

/** The fields that lead to records, with the kind of each. */
export function linksOf(kinds, kind) {
  const children = Object.entries(childrenOf(kinds[kind]));
  return [...children, ...children.map(([name, to]) => [`${name}Again`, to])];
}

export function selectionArbitrary(kinds, kind, depth = 3) {
  const { columns, hidden = [], json = {} } = kinds[kind];
  const names = [...columns, ...hidden].flatMap((name) => [name, `${name}As`]);
  const links = linksOf(kinds, kind);
  const counts = Object.keys(kinds[kind].relations).map((name) => `${name}Count`);
  const groups = (depth > 0 ? links : []).map(([name, to]) => ({
    arbitrary: fc
      .constant(null)
      .chain(() => selectionArbitrary(kinds, to, depth - 1).map((list) => `${name}{${list}}`)),
    weight: name.endsWith('Again') ? 1 : 3,
  }));
  const plain = fc.constantFrom(...names, ...Object.keys(json), ...links.map(([name]) => name), ...counts);
  const item = fc.oneof(
    { arbitrary: plain, weight: 6 },
    { arbitrary: fc.constantFrom('*', '*', 'computed'), weight: 5 },
    { arbitrary: plain.map((name) => `-${name}`), weight: 1 },
    ...groups,
  );
  return fc.array(item, { minLength: 1, maxLength: 3 }).map((list) => list.join(','));
}
