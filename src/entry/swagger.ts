export { withFieldsets, type WithFieldsetsOptions } from '../swagger/index.js';
