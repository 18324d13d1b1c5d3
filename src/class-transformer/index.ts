export { hasTransformerDecorators, transformerDecorators } from './reader.js';
export type { ClassTransformerOptions } from './options.js';
export { haveSameOptions, transformerOptionsOf, withoutSchemaOptions } from './given-options.js';
export { NO_DECORATORS } from './no-decorators.js';
