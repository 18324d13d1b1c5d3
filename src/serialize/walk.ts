import type { Scope } from '../fieldset/scope.js';
import type { Target } from '../fieldset/view.js';
import type { Run } from './run.js';
import type { Key, Trail } from './trail.js';

/** Each step gives JSON-ready data, `LEFT_OUT`, or a `Pending`. `up` and `key` say where the value sits. */
export type WriteDeclared = (value: unknown, target: Target, run: Run, up: Trail | undefined, key: Key) => unknown;

export type WriteUndeclared = (value: unknown, scope: Scope, run: Run, up: Trail | undefined, key: Key) => unknown;
