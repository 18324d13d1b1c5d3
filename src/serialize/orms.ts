import { type Dictionary, isObject } from '../language.js';

/** ORMs are known by the marks on their prototypes, so that none of them is a dependency. */

export interface Orm {
  /** The live value behind a key of the document's `toJSON()`. */
  live(document: Dictionary, key: string): unknown;
}

interface MikroMeta {
  props: { name: string; serializedName?: string }[];
}

const byProperty: Orm = { live: (document, key) => document[key] };

const sequelize: Orm = { live: (model, key) => (model.dataValues as Dictionary)[key] };

const mikroOrm: Orm = {
  live(entity, key) {
    const renamed = (entity.__meta as MikroMeta).props.find((prop) => prop.serializedName === key);
    return entity[renamed?.name ?? key];
  },
};

function hasMethods(prototype: object, ...names: string[]): boolean {
  return names.every((name) => name in prototype && typeof (prototype as Dictionary)[name] === 'function');
}

function isMongoose(prototype: object): boolean {
  return '$isMongooseDocumentPrototype' in prototype;
}

/** The ORM whose documents have this prototype. Their `toJSON` flattens their children. */
export function ormOf(prototype: object): Orm | undefined {
  if (isMongoose(prototype)) return byProperty;
  if (hasMethods(prototype, 'getDataValue', 'setDataValue', 'toJSON')) return sequelize;
  return '__meta' in prototype && '__helper' in prototype ? mikroOrm : undefined;
}

/** A Mongoose document is no instance of its `@Schema()` class; these name the class, nearest first. */
export function modelNamesOf(prototype: object): string[] {
  if (!isMongoose(prototype)) return [];
  const model = prototype.constructor as { modelName?: unknown; baseModelName?: unknown };
  return [model.modelName, model.baseModelName].filter((name) => typeof name === 'string');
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

const hasOnlyObjects = (row: Dictionary): boolean =>
  Object.values(row).every((value) => isObject(value) || value === undefined);

/** Whether two instances are one row loaded twice, as a lazy relation does on every step round a cycle. */
export function isSameRow(a: Dictionary, b: Dictionary): boolean {
  if (Object.getPrototypeOf(a) !== Object.getPrototypeOf(b) || hasOnlyObjects(a)) return false;
  return Object.entries(a).every(([key, value]) => isObject(value) || key.startsWith('__') || value === b[key]);
}
