import { transformerDecorators } from '../../src/class-transformer/index';
import { parseFields } from '../../src/selection/index';
import { Engine, ResponseContext } from '../../src/serialize/index';

const engine = new Engine({}, transformerDecorators());

/** What `@Fields()` would give a handler, without an app. */
export function fieldsetOf(policy, fields, viewer = { roles: [] }, on = engine) {
  return new ResponseContext(on, {
    policy,
    viewer,
    selection: typeof fields === 'string' ? parseFields(fields) : fields,
  }).fields;
}
