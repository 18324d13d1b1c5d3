export { createSerializer, type SerializerOptions } from './create-serializer.js';
export { FieldsError, type FieldsErrorCode, PolicyError } from './errors.js';
export {
  allOf,
  definePolicy,
  type FieldContext,
  type FieldOptions,
  not,
  oneOf,
  owner,
  type PolicyDefinition,
  type PublicPolicy as Policy,
  Resource,
  roleIn,
  type Rule,
  signedIn,
  type Viewer,
  Visible,
} from './policy/index.js';
export { type Limits, parseFields, type Selection } from './selection/index.js';
export { BaseSerializerService, Serializable, type SerializeCallOptions, type Serializer } from './serialize/index.js';
