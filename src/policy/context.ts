import type { Class } from '../utils.js';
import type { RoleName } from './roles.js';
import type { Viewer } from './viewer.js';

/** A selection, narrowed to what one viewer may see. Paths are dotted and use public names. */
export abstract class Fieldset {
  /** Whether the path will be sent, on some records at least. */
  abstract has(path: string): boolean;
  /** The fieldset below a path. It is empty if the path won't be sent. */
  abstract at(path: string): Fieldset;
  /**
   * Whether the viewer may see the path's true value on every record, selected or not: the check for
   * sorts and filters. With `values`, such as `{ orgId }`, it answers for the records that have them.
   */
  abstract allows(path: string, values?: object): boolean;
  /** The leaves that will be sent. They don't go back to a type that they have passed, unless the client names that path. */
  abstract readonly paths: readonly string[];
  /** The leaves as a canonical selection. */
  abstract toString(): string;
}

/** Gives a singleton provider. */
export type Inject = <T = unknown>(token: Class<T> | string | symbol) => T;

/** What rules, `get`, `batch` and `otherwise` are given beside the record. It can be destructured. */
export interface FieldContext {
  readonly viewer: Viewer;
  /** The field's public name. It is empty for a policy's own rule, and for a `Serializable`. */
  readonly field: string;
  /** The fieldset below this field. */
  readonly fields: Fieldset;
  readonly inject: Inject;
  /** Whether the viewer has this role, or one above it in the hierarchy. */
  readonly hasRole: (role: RoleName) => boolean;
  /** Calls `make` once for each key in one response, and gives its result every time. */
  readonly once: <T>(key: unknown, make: () => T) => T;
}
