export { FieldsetsCacheInterceptor } from './integrations/cache/interceptor.js';
