export { accessMatrix, type AccessMatrix } from './testing/access-matrix.js';
