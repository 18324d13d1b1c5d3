import type { Class } from '../language.js';
import type { Declaration, Shape } from './model.js';

/** Another library's way of declaring what a class sends. class-transformer's is the only one. */
export interface Dialect {
  /** The classes that carry its decorators. */
  classes(): Iterable<Class>;
  decorates(type: Class): boolean;
  /** The policy that its decorators amount to. */
  shapeOf(type: Class): Shape;
  /** The policy, less what the class's decorators hide. */
  restrict(shape: Shape, type: Class): Shape;
  /** Set where undeclared data follows that library's ways instead of JSON's: the keys that it sends. */
  readonly undeclaredKeys?: (value: object) => string[];
  /** Readies a handler's value. */
  prepare(value: unknown): unknown;
}

/** A field's value together with the policy that it should get. */
export class Typed {
  constructor(
    readonly value: unknown,
    readonly policy: Declaration | Class,
    /** The value is a dictionary of records, though it is no Map. */
    readonly keyed: boolean,
  ) {}
}
