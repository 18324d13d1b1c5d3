export { withFieldsets } from '../swagger/with-fieldsets.js';
