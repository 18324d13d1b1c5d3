export { withFieldsets } from './integrations/swagger/with-fieldsets.js';
