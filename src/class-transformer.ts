export { ClassSerializerInterceptor } from './nest/class-serializer.js';
