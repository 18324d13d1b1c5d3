import { isObject } from '../../language.js';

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
  allOf?: Schema[];
  anyOf?: Schema[];
  oneOf?: Schema[];
  [keyword: string]: unknown;
}

export type Schemas = Record<string, Schema>;

const PREFIX = '#/components/schemas/';

export const refTo = (name: string): Schema => ({ $ref: PREFIX + name });

export function componentOf(schema: Schema | undefined): string | undefined {
  return schema?.$ref?.startsWith(PREFIX) ? schema.$ref.slice(PREFIX.length) : undefined;
}

export function partsOf(schema: Schema): Schema[] {
  return [...(schema.allOf ?? []), ...(schema.oneOf ?? []), ...(schema.anyOf ?? [])];
}

/** A schema, and all that it is composed of. */
export function flatten(schema: Schema | undefined, schemas: Schemas, seen = new Set<Schema>()): Schema[] {
  if (!schema || seen.has(schema)) return [];
  seen.add(schema);
  const parts = [schemas[componentOf(schema) ?? ''], ...partsOf(schema)];
  return [schema, ...parts.flatMap((part) => flatten(part, schemas, seen))];
}

/** The components that something refers to, however indirectly. */
export function referencedBy(value: unknown, schemas: Schemas, found = new Set<string>()): Set<string> {
  const name = typeof value === 'string' ? componentOf({ $ref: value }) : undefined;
  if (name !== undefined && !found.has(name)) referencedBy(schemas[name], schemas, found.add(name));
  if (isObject(value)) for (const child of Object.values(value)) referencedBy(child, schemas, found);
  return found;
}
