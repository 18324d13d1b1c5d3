import { hasToJson, isObject } from '../../utils.js';
import { GUEST } from '../../policy/index.js';
import type { ObjectKind } from '../../records/index.js';
import type { Engine } from '../../serialize/index.js';

// Whether a class has a policy is the same for every viewer, so none need be found to ask.
const kindOf = (value: object, engine: Engine): ObjectKind => engine.kindsOf(engine.audienceOf(GUEST)).of(value);

/** Whether it is an instance of a class that has a policy. */
export function isRecord(value: unknown, engine: Engine): boolean {
  return isObject(value) && kindOf(value, engine).policy !== undefined;
}

/** Whether a copy of the value, or its JSON, could show such an instance. An ORM's document keeps them out of sight. */
export function holdsRecords(value: unknown, engine: Engine, seen = new Set<object>()): boolean {
  if (!isObject(value) || seen.has(value)) return false;
  seen.add(value);
  const { policy, orm, tag } = kindOf(value, engine);
  if (policy || orm || tag === 'wrapper' || tag === 'serializable') return true;
  if (tag === 'date' || tag === 'bytes') return false;
  const holds = (child: unknown): boolean => holdsRecords(child, engine, seen);
  return Object.values(value).some(holds) || (hasToJson(value) && holds(value.toJSON()));
}
