export { accessMatrix, type AccessMatrix } from '../testing/access-matrix.js';
export { explain } from '../testing/explain.js';
