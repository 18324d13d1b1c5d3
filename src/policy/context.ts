import type { Class } from '../language.js';
import type { Viewer } from './viewer.js';

/** A selection, narrowed to what one viewer may see. Paths are dotted and use public names. */
export abstract class Fieldset {
  /** Whether the path will be sent, on some records at least. */
  abstract has(path: string): boolean;
  /** The fieldset below a path. It is empty if the path won't be sent. */
  abstract at(path: string): Fieldset;
  /** Whether the viewer may see the path on every record, selected or not: the check for sorts and filters. */
  abstract allows(path: string): boolean;
  /** The leaves that will be sent. They stop where a policy recurs without being named. */
  abstract readonly paths: readonly string[];
  /** The leaves as a canonical selection. */
  abstract toString(): string;
}

/** Gives a singleton provider. */
export type Inject = <T = unknown>(token: Class<T> | string | symbol) => T;

/** What rules, `get` and `batch` are given beside the record. */
export interface FieldContext {
  readonly viewer: Viewer;
  /** The fieldset below this field. */
  readonly fields: Fieldset;
  readonly inject: Inject;
}
