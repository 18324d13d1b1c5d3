export { FieldsetsCacheInterceptor } from '../cache/interceptor.js';
