export { createSerializer, type SerializerOptions } from '../create-serializer.js';
export { FieldsError, type FieldsErrorCode, PolicyError } from '../errors.js';
export {
  allOf,
  definePolicy,
  type FieldContext,
  type FieldName,
  type FieldOptions,
  type Fieldset,
  type Hierarchy,
  type Inject,
  is,
  not,
  oneOf,
  owner,
  pickFields,
  type PolicyDefinition,
  type Policy,
  type PolicyLike,
  type PolicyThunk,
  type RecordOptions,
  related,
  Resource,
  type Role,
  roleIn,
  type RoleName,
  type RoleNames,
  type Rule,
  signedIn,
  type TypedJoinedRule,
  type TypedPathRule,
  type Viewer,
  Visible,
} from '../policy/index.js';
export { type Limits, parseFields, type Selection } from '../selection/index.js';
export { BaseSerializerService, Serializable } from '../records/index.js';
export type { EngineOptions, SerializeCallOptions, Serializer } from '../serialize/index.js';
export type { Awaitable, Class } from '../utils.js';
