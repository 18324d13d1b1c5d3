import { transformerDialects } from '../../src/integrations/class-transformer/dialect';
import { parseFields } from '../../src/selection/selection';
import { Engine } from '../../src/serialize/engine';
import { Plan } from '../../src/serialize/plan';

const engine = new Engine({}, transformerDialects());

/** What `@Fields()` would give a handler, without an app. */
export function fieldsetOf(policy, fields, viewer = { roles: [] }) {
  return new Plan(engine, { policy, viewer, selection: parseFields(fields) }).fieldset;
}
