export { accessMatrix, type AccessMatrix, explain, type Explanation } from '../testing/index.js';
