export { select, type Selected } from '../client/select.js';
