export { ClassSerializerInterceptor } from '../nest/api/class-serializer.js';
