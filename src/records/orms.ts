// Every ORM's special cases. ORMs are known by the marks on their prototypes, so that none is a dependency.
import { PolicyError } from '../errors.js';
import {
  type Class,
  type Dictionary,
  hasToJson,
  isObject,
  isPlainObject,
  isThenable,
  prototypeOf,
  put,
} from '../utils.js';
import { classOfDocuments } from './mongoose/classes.js';
import { type PolicyResolver, idText } from '../policy/index.js';
import type { ObjectKinds } from './object-kinds.js';

/** An ORM whose documents keep their data among internals, and whose `toJSON` flattens their children. */
export interface Orm {
  /** What the document holds, children still as themselves. */
  data(document: Dictionary): Dictionary;
  /** The live value behind a key of the document's `toJSON()`. */
  live(document: Dictionary, key: string): unknown;
}

const mongoose: Orm = {
  data: (document) => ({ ...(document._doc as object), ...(document.$$populatedVirtuals as object) }),
  live: (document, key) => document[key],
};

const sequelize: Orm = {
  data: (model) => model.dataValues as Dictionary,
  live: (model, key) => (model.dataValues as Dictionary)[key],
};

const propsOf = (entity: Dictionary): { name: string; serializedName?: string; getter?: boolean }[] =>
  (entity.__meta as { props: ReturnType<typeof propsOf> }).props;

const mikroOrm: Orm = {
  data: (entity) =>
    Object.fromEntries(propsOf(entity).flatMap(({ name, getter }) => (getter ? [] : [[name, entity[name]]]))),
  live: (entity, key) => entity[propsOf(entity).find((prop) => prop.serializedName === key)?.name ?? key],
};

function hasMethods(prototype: object, ...names: string[]): boolean {
  return names.every((name) => name in prototype && typeof (prototype as Dictionary)[name] === 'function');
}

export function ormOf(prototype: object): Orm | undefined {
  if ('$isMongooseDocumentPrototype' in prototype) return mongoose;
  if (hasMethods(prototype, 'getDataValue', 'setDataValue', 'toJSON')) return sequelize;
  return '__meta' in prototype && '__helper' in prototype ? mikroOrm : undefined;
}

/** The class whose policy holds for objects with this prototype. A Mongoose document is no instance of its `@Schema()` class. */
export function classOfPrototype(prototype: object, policies: PolicyResolver): Class | undefined {
  const type = prototype.constructor as unknown;
  if (typeof type !== 'function') return undefined;
  return (ormOf(prototype) === mongoose ? classOfDocuments(prototype, policies) : undefined) ?? (type as Class);
}

interface MikroWrapper {
  isInitialized(): boolean;
  getItems?(check: boolean): unknown[];
  unwrap?(): unknown;
}

/** MikroORM's `Collection`, `Reference` and `ScalarReference`. */
export function isOrmWrapper(prototype: object): boolean {
  return (
    hasMethods(prototype, 'isInitialized', 'getItems', 'loadItems') ||
    hasMethods(prototype, 'isInitialized', 'unwrap', 'load')
  );
}

/** What a wrapper holds, without a query: undefined for a collection that isn't loaded. */
export function unwrapOrm(value: object): unknown {
  const wrapper = value as MikroWrapper;
  if (wrapper.getItems) return wrapper.isInitialized() ? wrapper.getItems(false) : undefined;
  return wrapper.unwrap?.();
}

/** Whether nothing that both have loaded differs. Rows may be told apart by a date, bytes or a relation alone. */
function agree(a: unknown, b: unknown, depth = 0): boolean {
  if (Object.is(a, b) || isThenable(a) || depth > 3) return true;
  if (!isObject(a) || !isObject(b)) return (isObject(a) || isObject(b)) && (a === undefined || b === undefined);
  if ('getTime' in a) return Number(a) === Number(b);
  if (idText(a) !== idText(b)) return false;
  return Object.keys(a).every((key) => key.startsWith('__') || agree(a[key], b[key], depth + 1));
}

/**
 * Whether a lazy relation of `parent` has loaded an earlier row again, as it does on every step round a cycle.
 * Equal columns prove that only with a key among them: an id, or whichever TypeORM always loads.
 */
export function isSameRow(earlier: Dictionary, row: Dictionary, parent: object, relation: string): boolean {
  if (prototypeOf(earlier) !== prototypeOf(row)) return false;
  const [one, other] = [earlier, row].map(({ id, _id }) => idText(id ?? _id));
  return one === other && (one !== undefined || `__${relation}__` in parent) && agree(earlier, row);
}

function holdsRecord(live: unknown, kinds: ObjectKinds, seen = new Set<object>()): boolean {
  if (!isObject(live) || seen.has(live)) return false;
  seen.add(live);
  const { policy, orm, tag } = kinds.of(live);
  const children =
    tag === 'wrapper' ? [unwrapOrm(live)] : Array.isArray(live) ? live : Object.values(orm?.data(live) ?? {});
  return policy !== undefined || children.some((child) => holdsRecord(child, kinds, seen));
}

/** Goes through flattened data beside the objects it came from, and puts back those that have a policy. */
function restore(json: unknown, live: unknown, kinds: ObjectKinds): unknown {
  if (!isObject(json) || !isObject(live) || json === live) return json;
  const kind = kinds.of(live);
  if (kind.policy) return live;
  if (kind.tag === 'wrapper') return restore(json, unwrapOrm(live), kinds);

  if (Array.isArray(json) && Array.isArray(live) && json.length === live.length) {
    return json.map((item, index) => restore(item, live[index], kinds));
  }
  if (Array.isArray(json) || Array.isArray(live)) {
    if (!holdsRecord(live, kinds)) return json;
    throw new PolicyError(
      "A document's toJSON() reshapes a list of records that have a policy, so they can't be told apart. Give the document a policy.",
    );
  }
  return restoreChildren(json, live, kinds);
}

function restoreChildren(json: unknown, live: Dictionary, kinds: ObjectKinds): unknown {
  const { orm, tag } = kinds.of(live);
  const isMap = isObject(json) && kinds.of(json).tag === 'map';
  if (!isMap && !isPlainObject(json)) return json;
  const childOf = (key: string): unknown => {
    if (tag === 'map') return (live as unknown as Map<string, unknown>).get(key);
    return orm ? orm.live(live, key) : live[key];
  };
  const restored: Dictionary = {};
  for (const [key, value] of isMap ? (json as unknown as Map<string, unknown>) : Object.entries(json)) {
    put(restored, key, isObject(value) ? restore(value, childOf(key), kinds) : value);
  }
  return restored;
}

/** An ORM document's `toJSON()`, in which children that have a policy are still themselves. */
export function jsonWithRecords(
  document: { toJSON(key?: string): unknown },
  kinds: ObjectKinds,
  key?: string,
): unknown {
  const json = document.toJSON(key);
  return kinds.of(document).tag === 'wrapper' ? restore(json, document, kinds) : restoreChildren(json, document, kinds);
}

/** An object whose own keys are the document's data, not its internals, and whose getters still work. */
export function withDataAsOwnKeys(document: object, kinds: ObjectKinds): Dictionary {
  const json = hasToJson(document) ? jsonWithRecords(document, kinds) : undefined;
  const data = isObject(json) ? json : {};
  return Object.create(document, Object.getOwnPropertyDescriptors(data)) as Dictionary;
}
