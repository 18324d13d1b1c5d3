// Reads class-transformer's decorators as policies, so that a decorated class runs on the same engine as any other.
// The core sees this folder only as a `TransformerReader`, which policy/ defines.
//
// Start at reader.ts. storage.ts and load.cts find class-transformer's metadata, class-rules.ts says what it means for
// each key of a class, and class-policy.ts makes a policy of that.
export { haveSameOptions, transformerOptionsOf, withoutSchemaOptions } from './given-options.js';
export { NO_DECORATORS } from './no-decorators.js';
export type { ClassTransformerOptions } from './options.js';
export { hasTransformerDecorators, transformerDecorators } from './reader.js';
