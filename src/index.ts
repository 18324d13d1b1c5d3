export * from './core.js';
export { Serialize, type SerializeRouteOptions, SkipFieldsets } from './nest/decorators.js';
export { Fields } from './nest/fields.js';
export { FieldsetsInterceptor, FieldsetsInterceptor as SerializerInterceptor } from './nest/interceptor.js';
export { type FieldsetsAsyncOptions, FieldsetsModule, type FieldsetsOptionsFactory } from './nest/module.js';
export type { FieldsetsOptions } from './nest/options.js';
export { FieldsetsService } from './nest/service.js';
export { PublicFieldset as Fieldset } from './policy/index.js';
