export { hasTransformerDecorators, transformerDecorators, type TransformerSetup } from './decorators.js';
export type { ClassTransformerOptions } from './options.js';
