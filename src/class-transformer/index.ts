export { hasTransformerDecorators, transformerDecorators } from './decorators.js';
export type { ClassTransformerOptions } from './options.js';
