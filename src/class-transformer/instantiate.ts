import { PolicyError } from '../errors.js';
import { type Class, hasToJson, isObject, isPlainPrototype, prototypeOf, remember } from '../utils.js';
import loader from './load.cjs';
import type { ClassTransformerOptions } from './options.js';
import { storagesOf, type TransformerPackage } from './storage.js';
import { isCoercion } from './transform.js';

/** class-transformer's `TransformationType.PLAIN_TO_CLASS`. */
const TO_CLASS = 0;

/** class-transformer's `TransformOperationExecutor`, whose `transform` calls itself for every nested value. */
type Executor = new (
  direction: number,
  options: object,
) => { transform(source: unknown, value: unknown, type: unknown, ...rest: unknown[]): unknown };

/** Whether it is an instance whose JSON is one scalar, such as a Decimal or an ObjectId. */
export function isValueObject(value: unknown): value is object {
  if (!isObject(value) || !hasToJson(value) || isPlainPrototype(prototypeOf(value))) return false;
  try {
    return !isObject(value.toJSON());
  } catch {
    // The value may never be sent, so a `toJSON` that throws must not fail the response here.
    return false;
  }
}

const sources = new WeakMap<object, object>();

/** The value that an object inside a DTO was made from. It is unknown for what a `@Transform` made. */
export const sourceOf = (made: object): object | undefined => sources.get(made);

const executors = new WeakMap<Executor, Executor>();

/**
 * class-transformer copies an instance by calling its constructor with no arguments. A Decimal then throws, and an
 * ObjectId becomes a new one, so this subclass keeps such values as they are.
 */
function keepingValueObjects(Base: Executor): Executor {
  return class extends Base {
    override transform(source: unknown, value: unknown, type: unknown, ...rest: unknown[]): unknown {
      const staysItsClass = !type || (typeof type === 'function' && !isCoercion(type) && value instanceof type);
      const isKept = staysItsClass && !(value instanceof Date) && isValueObject(value);
      if (isKept) return value;
      const made = super.transform(source, value, type, ...rest);
      if (isObject(made) && isObject(value)) sources.set(made, value);
      return made;
    }
  };
}

/** Gives the function that does `plainToInstance` for the option `type`. */
export function instantiator(
  type: Class,
  options: ClassTransformerOptions,
  transformer: TransformerPackage | undefined,
): (plain: unknown) => unknown {
  const plainToInstance = transformer?.plainToInstance;
  if (!plainToInstance)
    throw new PolicyError('The serialize option `type` needs class-transformer 0.4.1 or later. Install it.');
  const Base = options.transformerPackage ? undefined : (loader.executorOf(storagesOf(type)) as Executor | undefined);
  if (!Base) return (plain) => plainToInstance(type, plain, options);
  const Keeping = remember(executors, Base, () => keepingValueObjects(Base));
  return (plain) => new Keeping(TO_CLASS, options).transform(undefined, plain, type);
}
