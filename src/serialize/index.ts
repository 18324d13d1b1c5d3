// Writes a value as a fieldset says. An `Engine` holds an app's options and caches, a `ResponseContext` says who asks
// for what, and a `WriteState` is one value being written. Start with response-context.ts, and go on to walk/declared.ts.
export { checkBatchResult } from './async/batches.js';
export { PAST_BUDGET } from './limits/budget.js';
export * from './engine.js';
export { checkChoice, ENGINE_OPTIONS, type EngineOptions } from './options.js';
export { AT_ROOT, type Paths, splitPaths } from './walk/envelope-paths.js';
export type { CopyCheck } from './copy-check/index.js';
export { grants } from './rules/record-checker.js';
export { readField } from './walk/read-field.js';
export { type FieldVerdict, verdictOf } from './walk/verdict.js';
export * from './response-context.js';
export { planOf } from './walk/record.js';
export { WriteState, type WriteOptions } from './write-state.js';
export * from './serializer.js';
export { ResponsePath } from './walk/response-path.js';
