export * from './core.js';
export { Serialize, type SerializeRouteOptions, SkipFieldsets } from '../nest/api/decorators.js';
export { Fields } from '../nest/api/fields.js';
export { FieldsetsInterceptor, FieldsetsInterceptor as SerializerInterceptor } from '../nest/api/interceptor.js';
export { type FieldsetsAsyncOptions, FieldsetsModule, type FieldsetsOptionsFactory } from '../nest/api/module.js';
export type { FieldsetsOptions } from '../nest/api/options.js';
export type { PageOptions } from '../nest/api/page-options.js';
export { FieldsetsService } from '../nest/api/service.js';
export { Fieldset } from '../policy/index.js';
