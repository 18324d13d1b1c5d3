export { escapeName, namesOfPath } from './escape.js';
export { type Limits, MAX_NESTING, pastLimit, resolveLimits } from './limits.js';
export { parseFields, parseSelection } from './parser.js';
export { EVERYTHING, type Names, NO_FIELDS, NO_SELECTION, type Selection, selectionOf } from './selection.js';
export { Branch, printInclusions, printPaths, WILDCARD } from './tree.js';
