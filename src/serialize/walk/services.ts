import type { FieldsetNode } from '../../fieldset/index.js';
import type { Serializable } from '../../records/index.js';
import { isThenable } from '../../utils.js';
import type { WriteState } from '../write-state.js';
import { isKeyInCycle } from './cycles.js';
import { type Key, ResponsePath } from './response-path.js';

/**
 * Runs a serializer service, which is the app's own code for writing one value (records/serializable.ts). `write` is
 * given its result, once that is there, and the path that leads to it.
 */
export function runSerializable(
  value: Serializable,
  node: FieldsetNode,
  state: WriteState,
  parent: ResponsePath | undefined,
  key: Key,
  write: (result: unknown, here: ResponsePath) => unknown,
): unknown {
  // The service is given the viewer's role, and may answer each viewer differently.
  state.response.findings.personal = true;
  const here = new ResponsePath(value, parent, key, undefined, isKeyInCycle(parent, key));
  let result;
  try {
    result = value.serialize(state.response.role, state.context('', [node]));
    return isThenable(result)
      ? state.scheduler.defer(result, here, undefined, (settled) => write(settled, here))
      : write(result, here);
  } catch (error) {
    throw state.failed(error, parent, key, result);
  }
}
