import { isObject, toList } from '../utils.js';

/** The part of a JSON schema that is read here. Other keywords are carried along. */
export interface Schema {
  $ref?: string;
  type?: string | string[];
  nullable?: boolean;
  description?: string;
  properties?: Record<string, Schema>;
  additionalProperties?: Schema | boolean;
  required?: string[];
  items?: Schema;
  prefixItems?: Schema[];
  allOf?: Schema[];
  anyOf?: Schema[];
  oneOf?: Schema[];
  [keyword: string]: unknown;
}

export type Schemas = Record<string, Schema>;

export const COUNT: Schema = { type: 'integer', minimum: 0 };

export const refTo = (name: string): Schema => ({ $ref: `#/components/schemas/${name}` });

/** The keys that a reference leads through, below `components`. None if it leads elsewhere. */
export function keysOf(reference: unknown): string[] {
  if (typeof reference !== 'string' || !reference.startsWith('#/components/')) return [];
  const decode = (key: string): string => key.replace(/(%[0-7][\da-f])+/gi, decodeURIComponent);
  return reference
    .split('/')
    .slice(2)
    .map((key) => decode(key).replaceAll('~1', '/').replaceAll('~0', '~'));
}

export function valueAt(root: unknown, keys: readonly string[]): unknown {
  return keys.reduce((at, key) => (isObject(at) && Object.hasOwn(at, key) ? at[key] : undefined), root);
}

/** The name of the component that a schema refers to. A part of a component has its keys in its name. */
export function componentOf(schema: Schema | undefined): string | undefined {
  const [kind, ...keys] = keysOf(schema?.$ref);
  return kind === 'schemas' ? keys.join('.') : undefined;
}

export function targetOf(schema: Schema, schemas: Schemas): Schema | undefined {
  return componentOf(schema) === undefined ? undefined : (valueAt({ schemas }, keysOf(schema.$ref)) as Schema);
}

const membersOf = (schema: Schema): Schema[] => [...(schema.oneOf ?? []), ...(schema.anyOf ?? [])];

/** A schema, and all that it is composed of. */
export function flatten(schema: Schema | undefined, schemas: Schemas, seen = new Set<Schema>()): Schema[] {
  if (!schema || seen.has(schema)) return [];
  seen.add(schema);
  const parts = [targetOf(schema, schemas), ...(schema.allOf ?? []), ...membersOf(schema)];
  return [schema, ...parts.flatMap((part) => flatten(part, schemas, seen))];
}

export function propertiesOf(schema: Schema | undefined, schemas: Schemas): Map<string, Schema> {
  return new Map(flatten(schema, schemas).flatMap((part) => Object.entries(part.properties ?? {})));
}

/** The keys that every value must have. What one member of a union requires doesn't count. */
export function requiredOf(schema: Schema | undefined, schemas: Schemas, seen = new Set<Schema>()): string[] {
  if (!schema || seen.has(schema)) return [];
  seen.add(schema);
  const parts = [targetOf(schema, schemas), ...(schema.allOf ?? [])];
  return [...(schema.required ?? []), ...parts.flatMap((part) => requiredOf(part, schemas, seen))];
}

/** A schema in which those of these keys that it lists are required. */
export function requiring(schema: Schema, keys: readonly string[] = []): Schema {
  const required = Object.keys(schema.properties ?? {}).filter((key) => keys.includes(key));
  return required.length > 0 ? { ...schema, required } : schema;
}

/** The members of a union, through references and the unions inside it. Any other schema is its own only member. */
export function alternativesOf(schema: Schema, schemas: Schemas, seen = new Set<Schema>()): Schema[] {
  if (seen.has(schema)) return [];
  if (schema.properties) return [schema];
  const expand = (part: Schema): Schema[] => alternativesOf(part, schemas, new Set(seen).add(schema));
  if (membersOf(schema).length > 0 && !schema.allOf) return membersOf(schema).flatMap(expand);
  if (schema.allOf?.length === 1 && membersOf(schema).length === 0) return schema.allOf.flatMap(expand);
  const target = targetOf(schema, schemas);
  return target && !target.properties && !target.allOf && !isScalar(target) ? expand(target) : [schema];
}

export const admitsNull = (schema: Schema): boolean => schema.nullable === true || toList(schema.type).includes('null');

export function isScalar({ type, enum: values }: Schema): boolean {
  if (Array.isArray(values)) return !values.some(isObject);
  return type !== undefined && !toList(type).some((one) => one === 'object' || one === 'array');
}

/** A schema that admits any of these. With none, it admits nothing. */
export function unionOf(schemas: readonly Schema[]): Schema {
  const members = schemas.flatMap((one) => (Object.keys(one).length === 1 && one.anyOf ? one.anyOf : [one]));
  const distinct = [...new Map(members.map((one) => [JSON.stringify(one), one])).values()];
  return distinct.length > 1 ? { anyOf: distinct } : (distinct[0] ?? { not: {} });
}
