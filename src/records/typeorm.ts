// TypeORM's entities are ordinary instances. Only their lazy relations need care, since each loads new objects.
import { idText } from '../policy/index.js';
import { type Dictionary, isObject, isThenable, prototypeOf } from '../utils.js';

const MAX_COMPARED_DEPTH = 3;

/** Whether a lazy relation of `parent` has loaded an earlier row again, as it does on every step round a cycle. */
export function isSameRow(earlier: Dictionary, row: Dictionary, parent: object, relation: string): boolean {
  if (prototypeOf(earlier) !== prototypeOf(row)) return false;
  const id = idText(row.id ?? row._id);
  if (id !== idText(earlier.id ?? earlier._id)) return false;
  // Equal columns prove nothing unless the key is among them. TypeORM, known by where it caches the relation, always loads it.
  const hasKey = id !== undefined || `__${relation}__` in parent;
  return hasKey && agree(earlier, row);
}

/** Whether two values are equal in all that both have loaded. A key may be a date, bytes or a relation. */
function agree(a: unknown, b: unknown, depth = 0): boolean {
  if (Object.is(a, b) || isThenable(a) || depth > MAX_COMPARED_DEPTH) return true;
  // A relation that only one of them has loaded is no difference.
  if (!isObject(a)) return a === undefined && isObject(b);
  if (!isObject(b)) return b === undefined;
  if ('getTime' in a) return Number(a) === Number(b);
  if (idText(a) !== idText(b)) return false;
  return Object.keys(a).every((key) => key.startsWith('__') || agree(a[key], b[key], depth + 1));
}
