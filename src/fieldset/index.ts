export { Fieldset, merge } from './fieldset.js';
export { recursUnnamed } from './paths.js';
export type { Entry, Plan } from './plan.js';
export { QueryNotes } from './query-notes.js';
export { findUnknown, printUnknown, refuseUnknown, type UnknownPath } from './unknown.js';
export { type Asker, ViewerFieldset } from './viewer-fieldset.js';
