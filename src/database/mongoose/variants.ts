// The records at one path can have several schemas, because of discriminators. Each is a variant.
import type { PolicyResolver } from '../../policy/index.js';
import { classOfDefinition, classOfPrototype, definitionAt } from '../../records/index.js';
import { type Class, remember } from '../../utils.js';
import type { DocumentClass, Schema, SchemaPath } from './mongoose.js';
import { isModel, isReference, own, pathOfId, withItems } from './schema.js';

export interface Variant {
  readonly schema: Schema;
  /** The dotted path of a nested object, with its last dot. Empty for a document or a subdocument. */
  readonly prefix: string;
  /** The class whose policy holds for its records. */
  readonly type: Class | undefined;
  readonly modelName?: string;
  /** Mongoose applies `select: false` from the schema that is queried, and not from its discriminators. */
  readonly appliesSelect: boolean;
}

/** Finding a class searches them all, and each request asks again. */
const foundClasses = new WeakMap<PolicyResolver, WeakMap<object, { type: Class | undefined }>>();

function classOf(key: object, policies: PolicyResolver, find: typeof classOfPrototype): Class | undefined {
  const byKey = remember(foundClasses, policies, () => new WeakMap<object, { type: Class | undefined }>());
  return remember(byKey, key, () => ({ type: find(key, policies) })).type;
}

/** Those of a model's documents, or of a path's subdocuments. The base comes first. */
export function variantsOf(base: DocumentClass, policies: PolicyResolver, appliesSelect = true): Variant[] {
  return [base, ...Object.values(base.discriminators ?? {})].map((one) => ({
    schema: one.schema,
    prefix: '',
    modelName: isModel(one) ? one.modelName : undefined,
    type: classOf(one.prototype, policies, classOfPrototype),
    appliesSelect: appliesSelect && one === base,
  }));
}

export const isNested = ({ schema, prefix }: Variant, property: string): boolean =>
  own(schema.nested, prefix + property) === true;

/** That of the nested object at a property. */
export function nestedVariantOf(variant: Variant, property: string, policies: PolicyResolver): Variant {
  const { schema, prefix, appliesSelect } = variant;
  const definition = definitionAt(schema.obj, prefix + property);
  const type = definition && classOf(definition, policies, classOfDefinition);
  return { schema, prefix: `${prefix}${property}.`, type, appliesSelect };
}

/** The class of the subdocuments that one of these types holds. */
export function subdocumentClassOf(types: readonly SchemaPath[]): DocumentClass | undefined {
  const holder = types.find((type) => type.schema);
  return holder && (holder.Constructor ?? (holder.caster as unknown as DocumentClass));
}

export function pathOf({ schema, prefix }: Variant, property: string): SchemaPath | undefined {
  return own(schema.paths, prefix + property);
}

export function virtualOf({ schema, prefix }: Variant, property: string): SchemaPath | undefined {
  return own(schema.virtuals, prefix + property);
}

/** A property's type or virtual, with the types of its items or of its Map's values. */
export function typesIn(variant: Variant, property: string): SchemaPath[] {
  const type = pathOf(variant, property) ?? virtualOf(variant, property);
  return [...withItems(type), ...withItems(pathOf(variant, `${property}.$*`))];
}

/** The property beside it that an alias stands for, if that holds plain values. Any other alias counts as a getter. */
export function aliasedBy(variant: Variant, property: string): string | undefined {
  const { schema, prefix } = variant;
  const path = own(schema.aliases ?? {}, prefix + property);
  const name = path?.startsWith(prefix) ? path.slice(prefix.length) : undefined;
  if (name === undefined || name.includes('.')) return undefined;
  return typesIn(variant, name).some((type) => type.schema ?? isReference(type.options)) ? undefined : name;
}

/** The property that `id` stands for. */
export const idNameOf = ({ schema, prefix }: Variant): string | undefined => (prefix ? '_id' : pathOfId(schema));
