export { accessMatrix, type AccessMatrix, type Verdict } from '../testing/access-matrix.js';
export { explain, type Explanation } from '../testing/explain.js';
