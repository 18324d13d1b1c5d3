export { FieldsetNode, mergeNodes, stepInto } from './fieldset-node.js';
export type { FoundRecords, RecordFacts } from './found-records.js';
export * from './page.js';
export { recursUnnamed } from './paths.js';
export type { PlanEntry, Plan } from './plan.js';
export { QueryNotes } from './query-notes.js';
export { findUnknown, printUnknown, refuseUnknown, type UnknownPath } from './unknown.js';
export { type ViewerContext, ViewerFieldset } from './viewer-fieldset.js';
