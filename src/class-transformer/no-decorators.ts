import type { TransformerReaderFactory } from '../serialize/index.js';

function unreachable(): never {
  throw new Error('No class is decorated.');
}

/** A reader that ignores class-transformer's decorators, so that only this library's policies hold. */
export const NO_DECORATORS: TransformerReaderFactory = {
  perAudience: false,
  create: () => ({
    classes: () => [],
    decorates: () => false,
    policyOf: unreachable,
    restrict: unreachable,
    prepare: (value) => value,
  }),
};
