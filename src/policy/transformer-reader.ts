import type { Class } from '../utils.js';
import type { RecordPolicy } from './model.js';

/** Reads class-transformer's decorators as policies. It is an interface so that this folder imports no package. */
export interface TransformerReader {
  /** The classes that have such decorators. */
  classes(): Iterable<Class>;
  decorates(type: Class): boolean;
  /** The policy that a class's decorators amount to. */
  policyOf(type: Class): RecordPolicy;
  /** The policy, less what the class's decorators hide. */
  restrict(policy: RecordPolicy, type: Class): RecordPolicy;
  /** Set where undeclared data is sent as class-transformer would send it, and not as JSON does. It gives the keys to send. */
  readonly undeclaredKeys?: (value: object) => string[];
  /** Whether `prepare` turns a value into a DTO, as it does under `@SerializeOptions({ type })`. */
  readonly makesDtos?: boolean;
  /** Gives the DTO of a handler's value, or the value itself if no DTO is asked for. */
  prepare(value: unknown): unknown;
  /** The value that `prepare` made an object from, where it knows that. */
  sourceOf?(dto: object): object | undefined;
}
