import type { Dictionary } from '../utils.js';
import { hasMethods, type Orm } from './orm.js';

interface EntityProperty {
  name: string;
  serializedName?: string;
  getter?: boolean;
}

/** A `Collection`, a `Reference` or a `ScalarReference`. */
interface Wrapper {
  isInitialized(): boolean;
  getItems?(check: boolean): unknown[];
  unwrap?(): unknown;
}

const propertiesOf = (entity: Dictionary): EntityProperty[] => (entity.__meta as { props: EntityProperty[] }).props;

export const mikroOrm: Orm = {
  owns: (prototype) => '__meta' in prototype && '__helper' in prototype,
  data(entity) {
    const stored = propertiesOf(entity).filter(({ getter }) => !getter);
    return Object.fromEntries(stored.map(({ name }) => [name, entity[name]]));
  },
  valueBehind(entity, key) {
    const renamed = propertiesOf(entity).find(({ serializedName }) => serializedName === key);
    return entity[renamed?.name ?? key];
  },
};

/** Whether the objects with this prototype only wrap a relation's records, or a lazy property's value. */
export function isOrmWrapper(prototype: object): boolean {
  return (
    hasMethods(prototype, 'isInitialized', 'getItems', 'loadItems') ||
    hasMethods(prototype, 'isInitialized', 'unwrap', 'load')
  );
}

/** What a wrapper holds. It starts no query, so a collection that isn't loaded gives undefined. */
export function unwrapOrm(value: object): unknown {
  const wrapper = value as Wrapper;
  if (wrapper.getItems) return wrapper.isInitialized() ? wrapper.getItems(false) : undefined;
  return wrapper.unwrap?.();
}
