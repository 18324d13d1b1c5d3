// A policy says who may see each field of a record. Start at model.ts, which is what every way of declaring one leads
// to: define.ts, decorators.ts and pick-fields.ts are those ways, and rules/ has what goes in an `allow`.
// PolicyResolver finds the policies that hold for a class, intersect.ts combines two of them, and an Audience settles
// as much of a rule as a viewer's roles can.
export * from './audience.js';
export { AudienceCache } from './audience-cache.js';
export { type FieldContext, Fieldset, type Inject } from './context.js';
export * from './decorators.js';
export { definePolicy, oneOf, type PolicyDefinition, type RecordOptions } from './define.js';
export { judgingOriginal, limitedByOriginal } from './dto.js';
export type { FieldName, FieldOptions, Policy, PolicyLike, PolicyThunk } from './field.js';
export * from './hierarchy.js';
export * from './model.js';
export { pickFields } from './pick-fields.js';
export * from './policy-resolver.js';
export { checkReference } from './references.js';
export { declaredPolicyOf, defaultName, registryVersion } from './registry.js';
export * from './roles.js';
export * from './rules/index.js';
export type { TransformerReader } from './transformer-reader.js';
export * from './viewer.js';
