// Tools for an app's own tests. Both ask the fieldset and the rules that a response would, and decide nothing themselves.
// access-matrix.ts tabulates every field for some roles. explain.ts follows one path for one viewer.
export { accessMatrix, type AccessMatrix } from './access-matrix.js';
export { explain } from './explain.js';
export type { Explanation } from './explainer.js';
