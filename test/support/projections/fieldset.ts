import { transformerDecorators } from '../../../src/class-transformer/index';
import { Engine } from '../../../src/serialize/index';
import { fieldsetOf as fieldsetOn } from '../fieldset';

export const engineWith = (warn) => new Engine({}, transformerDecorators(), undefined, { warn, error() {} });

const engine = engineWith(() => undefined);

/** What `@Fields()` would give a handler. Many policies here leave out `needs` on purpose, so nothing is logged. */
export const fieldsetOf = (policy, fields = undefined, viewer = undefined) =>
  fieldsetOn(policy, fields, viewer, engine);
