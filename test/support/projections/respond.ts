import { transformerDecorators } from '../../../src/class-transformer/index';
import { parseFields } from '../../../src/selection/index';
import { Engine, ResponseContext } from '../../../src/serialize/index';

/** Runs a handler and writes its result as one request, so that rules know what its projection noted. */
export async function respond(policy, handler, { fields = undefined, viewer = { roles: [] }, hot = false } = {}) {
  const warnings = [];
  const engine = new Engine({}, transformerDecorators(), undefined, {
    warn: (text) => warnings.push(text),
    error() {},
  });
  if (hot) engine.writers.compileAtOnce();
  const response = new ResponseContext(engine, { policy, viewer, selection: fields && parseFields(fields) });
  const body = JSON.parse(JSON.stringify(await response.serialize(await handler(response.fields))));
  return { body, warnings };
}
