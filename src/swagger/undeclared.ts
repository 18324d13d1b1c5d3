import { isObject } from '../utils.js';
import type { Schema, Schemas } from './schema.js';

/** The keywords that are dropped, because a selection or a policy can break each, and some of them name fields. */
const DEMANDS = new Set(
  `required dependentRequired dependentSchemas minProperties minItems uniqueItems contains minContains maxContains
   discriminator not if then else $defs`.split(/\s+/),
);
const SAMPLES = new Set(['example', 'examples', 'default', 'const', 'enum']);
const OF_ITEMS = new Set(['items', 'unevaluatedItems']);
const OF_VALUES = new Set(['additionalProperties', 'unevaluatedProperties', 'contentSchema']);

const holdsObject = (value: unknown): boolean => (Array.isArray(value) ? value.some(holdsObject) : isObject(value));

/**
 * The schema of data with no policy, with `view` applied to each schema inside it. Nothing in it is
 * required, as a selection can leave anything out.
 */
export function loosened(
  schema: Schema,
  view: (part: Schema, hidden?: 'null' | 'absent') => Schema,
  sends: (key: string) => boolean,
): Schema {
  const { oneOf, anyOf, ...rest } = schema;
  const rewritten = Object.entries(rest).flatMap(([keyword, value]): [string, unknown][] => {
    // A sample of an object may hold any of its fields.
    if (DEMANDS.has(keyword) || (SAMPLES.has(keyword) && holdsObject(value))) return [];
    if (!isObject(value)) return [[keyword, value]];
    if (OF_ITEMS.has(keyword)) return [[keyword, view(value, 'absent')]];
    if (OF_VALUES.has(keyword)) return [[keyword, view(value, 'null')]];
    if (Array.isArray(value) && (keyword === 'allOf' || keyword === 'prefixItems'))
      return [[keyword, (value as Schema[]).map((part) => view(part))]];
    if (keyword !== 'properties' && keyword !== 'patternProperties') return [[keyword, value]];
    const sent = Object.entries(value as Schemas).filter(([key]) => keyword !== 'properties' || sends(key));
    return [[keyword, Object.fromEntries(sent.map(([key, part]) => [key, view(part, 'null')]))]];
  });
  // Sparse records can match several members.
  const members = [...(oneOf ?? []), ...(anyOf ?? [])].map((part) => view(part));
  return { ...Object.fromEntries(rewritten), ...(members.length > 0 && { anyOf: members }) };
}
