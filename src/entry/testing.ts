export { accessMatrix, type AccessMatrix } from '../testing/access-matrix.js';
export { explain, type Explanation } from '../testing/explain.js';
