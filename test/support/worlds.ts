// Random policies with data to match, and a naive statement of what a viewer should be sent.
import { definePolicy, oneOf, Resource } from 'nestjs-fieldsets/core';
import { anyKeys, anyRule, anyViewer, FAILURE, toRule, truthOf } from './rule-reference';

const NAMES = ['a', 'b', 'c', 'd'];
export const MASK = '***';
const COMPUTED = ['get', 'lateGet', 'batch'];

/**
 * A shape is one kind of record, or a `oneOf` of two. A kind has its `declared` policy, and is one of:
 * - `rows`: plain rows, and instances of a class with no policy whose `toJSON` must not run;
 * - `class`: the policy is a class's, declared as that class or as a subclass that overrides a getter;
 * - `two`: rows beside instances of a class whose `own` policy holds too.
 */
export function anyWorld(random, { fails = false, onlyDeclared = false } = {}) {
  const { pick, oneIn, times, below } = random;
  const promises = [];
  let serial = 0;

  /** A promise that knows whether anyone has taken charge of it. */
  function watched(work) {
    const promise = (async () => work())();
    const state = { handled: false };
    promise.catch(() => undefined);
    promise.then = (...handlers) => ((state.handled = true), Promise.prototype.then.apply(promise, handlers));
    promises.push(state);
    return promise;
  }

  /** A policy as plain data, which both `policyOf` and `expected` read. */
  function anySpec(holds, hasGetters = false) {
    const rule = () =>
      anyRule(random, below(3), [...(hasGetters ? ['getter', 'getter'] : []), ...(fails ? ['throws', 'rejects'] : [])]);
    const fields = NAMES.filter(() => !oneIn(5)).map((name) => {
      const field = {
        name,
        read: pick('stored', 'stored', 'stored', 'from', ...COMPUTED),
        optIn: oneIn(8),
        holds: holds(name),
      };
      return oneIn(2) ? field : { ...field, rule: rule(), masked: !field.holds && oneIn(3) };
    });
    if (hasGetters) fields.push({ name: 'label', read: 'stored' });
    return { name: `policy${serial++}`, rule: oneIn(6) ? rule() : undefined, fields };
  }

  /** Another policy for the same records, which holds beside theirs. */
  function anyNarrower(below) {
    const spec = anySpec((name) => below[name] && narrowerOf(below[name]));
    return { spec, policy: policyOf(spec) };
  }
  const narrowerOf = (shape) => anyNarrower(shape.below);

  function policyOf(spec, type) {
    const optionsOf = ({ name, read, rule, masked, optIn, holds }) => {
      const get = (record) => {
        if (record.fails) throw FAILURE;
        return computed(spec, record[name]);
      };
      const lateGet = (record) => watched(() => get(record));
      const ways = {
        from: { from: `${name}2` },
        get: { get },
        lateGet: { get: lateGet },
        batch: { batch: async (all) => (await 0, all.map(lateGet)) },
      };
      return {
        ...ways[read],
        optIn,
        ...(rule && { allow: toRule(rule) }),
        ...(masked && { otherwise: MASK }),
        ...(holds && { policy: holds.policy }),
      };
    };
    const fields = Object.fromEntries(spec.fields.map((field) => [field.name, optionsOf(field)]));
    return definePolicy({
      name: spec.name,
      ...(type && { for: type }),
      ...(spec.rule && { allow: toRule(spec.rule) }),
      fields,
    });
  }

  function anyKind(below) {
    const form = pick('rows', 'class', onlyDeclared ? 'class' : 'two');
    const declared = anySpec((name) => below[name], form === 'class');
    class Base {
      get isClosed() {
        return this.key === 3;
      }
      get label() {
        return `label ${this.a2}`.slice(0, 7);
      }
      toJSON() {
        return JSON.stringify({ leaked: Object.keys(this) });
      }
    }
    class Sub extends Base {
      get label() {
        return 'withheld';
      }
    }
    if (form === 'class') {
      const policy = policyOf(declared, Base);
      const restating = oneIn(2) ? Sub : undefined;
      if (restating) Resource(declared.name)(Sub);
      const type = pick(Base, Sub);
      return {
        declared,
        policy: type === Base ? pick(policy, Base) : Sub,
        rowsAre: type,
        restating,
        types: [Object, type, Sub],
      };
    }
    const own = form === 'two' ? anySpec((name) => below[name] && narrowerOf(below[name])) : undefined;
    if (own) policyOf(own, Base);
    return { declared, own, policy: policyOf(declared), types: [Object, Base, Sub] };
  }

  /** The kinds of a shape hold different shapes only where no second policy has to fit them both. */
  function anyShape(depth) {
    const anyBelow = () => (depth > 0 ? { c: anyShape(depth - 1), ...(oneIn(3) && { d: anyShape(0) }) } : {});
    const first = anyBelow();
    const kinds = times(pick(1, 1, 2), (index) => {
      const below = index > 0 && onlyDeclared ? anyBelow() : first;
      return { ...anyKind(below), below };
    });
    const policy =
      kinds.length > 1 ? oneOf((record) => record.kind, { ...kinds.map((kind) => kind.policy) }) : kinds[0].policy;
    return { kinds, policy, below: first };
  }

  function anyRecord(shape) {
    const kind = below(shape.kinds.length);
    const record = { kind, ...anyKeys(random), fails: fails && oneIn(12), unlisted: 'secret' };
    for (const name of NAMES) {
      const inner = shape.kinds[kind].below[name];
      for (const key of [name, `${name}2`]) record[key] = inner ? anyHeld(inner) : `v${serial++}`;
    }
    return Object.assign(new (pick(...shape.kinds[kind].types))(), record);
  }
  const anyHeld = (shape) => (oneIn(8) ? null : oneIn(2) ? anyRecord(shape) : times(below(3), () => anyRecord(shape)));

  const anySelection = (depth) =>
    oneIn(3)
      ? undefined
      : Object.fromEntries(
          [pick(...NAMES), ...[...NAMES, 'label', 'unlisted'].filter(() => !oneIn(3))].map((name) => [
            name,
            depth > 0 && name === 'c' ? anySelection(depth - 1) : undefined,
          ]),
        );

  const depth = below(3);
  const shape = anyShape(depth);
  const records = times(3, () => anyRecord(shape));
  const selection = anySelection(depth);
  return { shape, records, selection, fields: print(selection), viewer: anyViewer(random), promises, narrowerOf };
}

const computed = (spec, value) => (typeof value === 'string' ? `${spec.name} made ${value}` : value);

const print = (selection) =>
  selection &&
  Object.entries(selection)
    .map(([name, below]) => (below ? `${name}{${print(below)}}` : name))
    .join(',');

/** The fields that speak of one value, outermost first, and the one that reads it. Undefined if a policy withholds it. */
function underAll(field, [outer, ...others]) {
  let reader = { ...field, spec: outer };
  const fields = [field];
  for (const spec of others) {
    const namesake = spec.fields.find(({ name }) => name === field.name);
    const isListed = namesake && (reader.read !== 'from' || namesake.read === 'from');
    if (!isListed && !COMPUTED.includes(reader.read)) return undefined;
    if (isListed) fields.push(namesake);
    if (isListed && reader.read === 'stored') reader = { ...namesake, spec };
  }
  return { reader, fields };
}

/** What a viewer should be sent of a value. `failures` gets the ways in which the app's code may or must throw. */
export function expected(value, shape, narrowers, selection, viewer, failures = new Set()) {
  if (value === null) return null;
  if (Array.isArray(value))
    return value.map((item) => expected(item, shape, narrowers, selection, viewer, failures)).filter(Boolean);

  const { declared, own, rowsAre, restating } = shape.kinds[value.kind];
  const isRow = value.constructor === Object;
  const record = isRow && rowsAre ? Object.assign(new rowsAre(), value) : value;
  const specs = [declared, ...narrowers, ...(own && !isRow ? [own] : [])];
  if (restating && restating !== rowsAre && value instanceof restating) specs.push(declared);
  const grants = ({ rule }) => !rule || truthOf(rule, record, viewer) === true;
  if (record.fails) failures.add('may');
  if (!specs.every(grants)) return null;

  const out = {};
  for (const field of declared.fields) {
    const { name } = field;
    const { reader, fields } = underAll(field, specs) ?? {};
    if (!reader || (selection ? !(name in selection) : fields.some(({ optIn }) => optIn))) continue;
    if (record.fails && fields.length === 1 && ['throws', 'rejects'].includes(field.rule?.kind)) failures.add('must');
    const refusing = fields.filter((one) => !grants(one));
    if (refusing.some(({ masked }) => !masked)) continue;
    const isComputed = COMPUTED.includes(reader.read);
    if (record.fails && isComputed && refusing.length === 0) failures.add('must');
    const read = isComputed ? computed(reader.spec, record[name]) : record[reader.read === 'from' ? `${name}2` : name];
    const inner = fields.slice(1).flatMap(({ holds }) => holds?.spec ?? []);
    if (field.holds) out[name] = expected(read, field.holds, inner, selection?.[name], viewer, failures);
    else out[name] = refusing.length > 0 ? MASK : read;
  }
  return out;
}
