// The one authority on access: it lays a selection over a policy, for an audience, and says what is sent. The writers,
// projections, GraphQL and OpenAPI all ask here, so they can't disagree. Start with fieldset-node.ts, and then plan.ts.
export { FieldsetNode, mergeNodes, stepInto } from './fieldset-node.js';
export type { FoundRecords, RecordFacts } from './found-records.js';
export * from './page.js';
export { recursUnnamed } from './paths.js';
export type { PlanEntry, Plan } from './plan.js';
export { QueryNotes } from './query-notes.js';
export { findUnknown, printUnknown, refuseUnknown, type UnknownPath } from './unknown.js';
export { type ViewerContext, ViewerFieldset } from './viewer-fieldset.js';
