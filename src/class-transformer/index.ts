export { hasTransformerDecorators, transformerDecorators } from './reader.js';
export type { ClassTransformerOptions } from './options.js';
