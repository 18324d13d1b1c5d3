// The types of the walk's functions, for where one is given another as an argument.
import type { FieldsetNode } from '../../fieldset/index.js';
import type { Dictionary } from '../../utils.js';
import type { WriteState } from '../write-state.js';
import type { Key, ResponsePath } from './response-path.js';

/** Writes the value that sits at `key` of `parent`. It gives JSON-ready data, `LEFT_OUT` or a `Placeholder`. */
export type WriteValue = (
  value: unknown,
  node: FieldsetNode,
  state: WriteState,
  parent: ResponsePath | undefined,
  key: Key,
) => unknown;

/** Writes the fields of a record that its policy has admitted. `here.plan` lists them. */
export type WriteFields = (record: Dictionary, state: WriteState, here: ResponsePath) => Dictionary;
