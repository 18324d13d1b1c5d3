// Parses a client's text, such as `id,articles{title}`, into a `Selection`. Nothing here knows of policies.
// Start with parser.ts, which builds the tries of tree.ts. selection.ts steps through them, one field at a time.
export { escapeName, namesOfPath } from './escape.js';
export { type Limits, MAX_NESTING, pastLimit, resolveLimits } from './limits.js';
export { parseFields, parseSelection } from './parser.js';
export { EVERYTHING, type Names, NO_FIELDS, NO_SELECTION, type Selection, selectionOf } from './selection.js';
export { Branch, printInclusions, printPaths, WILDCARD } from './tree.js';
