/** The parts of Mongoose's schemas and models that are read. */

interface QueryOptions {
  select?: unknown;
  projection?: unknown;
}

export interface PathOptions {
  ref?: unknown;
  refPath?: unknown;
  localField?: unknown;
  foreignField?: unknown;
  match?: unknown;
  default?: unknown;
  enum?: unknown;
  /** Options for the query that populates it: a virtual's, and a path's. */
  options?: QueryOptions;
  populate?: QueryOptions;
}

export interface SchemaPath {
  options?: PathOptions;
  schema?: Schema;
  selected?: boolean;
  getters?: { name: string }[];
  $isSingleNested?: boolean;
  /** An array's item, by its names before and from Mongoose 9. */
  caster?: SchemaPath;
  embeddedSchemaType?: SchemaPath;
  /** The class of its subdocuments. Before Mongoose 9, a single one's is its `caster`. */
  Constructor?: DocumentClass;
}

type Hooks = Map<string, { fn: { name: string } }[]>;

export interface Schema {
  /** The definition that it was made from. */
  obj?: unknown;
  paths: Record<string, SchemaPath>;
  nested: Record<string, boolean>;
  virtuals: Record<string, SchemaPath>;
  aliases?: Record<string, string>;
  discriminators?: Record<string, Schema>;
  discriminatorMapping?: { key: string };
  s: { hooks: { _pres: Hooks; _posts: Hooks } };
}

/** A model, or the class that Mongoose makes for a path's subdocuments. */
export interface DocumentClass {
  prototype: object;
  schema: Schema;
  discriminators?: Record<string, DocumentClass>;
}

export interface MongooseModel extends DocumentClass {
  modelName: string;
  db: { models: Record<string, MongooseModel> };
}

export const isModel = (value: unknown): value is MongooseModel => typeof value === 'function' && 'modelName' in value;

export const own = <T>(dictionary: Record<string, T>, key: string): T | undefined =>
  Object.hasOwn(dictionary, key) ? dictionary[key] : undefined;

/** A path's type and, if it is an array, those of its items. */
export function withItems(type: SchemaPath | undefined): SchemaPath[] {
  return type ? [type, ...withItems(type.embeddedSchemaType ?? type.caster)] : [];
}

const withDiscriminators = (schema: Schema): Schema[] => [schema, ...Object.values(schema.discriminators ?? {})];

export const isHidden = (type: SchemaPath | undefined): boolean =>
  withItems(type).some(({ selected }) => selected === false);

/** A schema and those of its subdocuments, at any depth. */
export function schemasIn(root: Schema): Schema[] {
  const found = new Set(withDiscriminators(root));
  for (const { paths } of found) {
    for (const { schema } of Object.values(paths).flatMap(withItems)) {
      if (schema) for (const variant of withDiscriminators(schema)) found.add(variant);
    }
  }
  return [...found];
}

/** Mongoose's own, for sharding and for populated virtuals. */
const BUILT_IN_HOOK = /^(sharding\w*PostInit|virtualPreInit)$/;

export function hasLoadHook({ s: { hooks } }: Schema): boolean {
  const after = [...hooks._posts].flatMap(([event, list]) => (/^(init|find)/.test(event) ? list : []));
  // A query's hook may deselect a path, which a projection that names it would override.
  const before = ['init', 'find', 'findOne'].flatMap((event) => hooks._pres.get(event) ?? []);
  return [...before, ...after].some(({ fn }) => !BUILT_IN_HOOK.test(fn.name));
}

export const hasGetter = (type: SchemaPath): boolean => withItems(type).some(({ getters = [] }) => getters.length > 0);

/** Whether the app's code may add a condition to the query that populates these documents, or drop some of them. */
export const hasFindHook = ({ s: { hooks } }: Schema): boolean =>
  [hooks._pres, hooks._posts].some((byEvent) => byEvent.get('find')?.some(({ fn }) => !BUILT_IN_HOOK.test(fn.name)));

/** Whether a reference has options of its own that leave documents out. */
export const filtersItself = ({ match, options, populate }: PathOptions): boolean =>
  match !== undefined ||
  [options, populate].some((query = {}) =>
    ['match', 'limit', 'perDocumentLimit', 'skip', 'options'].some((key) => key in query),
  );

/** The path that a document's `id` gives. Undefined where that is a virtual of the app's own. */
export function pathOfId({ aliases = {}, virtuals }: Schema): string | undefined {
  const getters = own(virtuals, 'id')?.getters ?? [];
  return own(aliases, 'id') ?? (getters.every(({ name }) => name === 'idGetter') ? '_id' : undefined);
}

/** A reference may have a `select` of its own, which any but an empty projection would override. */
export function selectsForItself({ options, populate }: PathOptions): boolean {
  return [options, populate].some((query) => query?.select ?? query?.projection);
}

export const isCode = (option: unknown): boolean =>
  typeof option === 'function' && !isModel(option) && option !== Date.now;

/** Whether Mongoose calls the app's code on the document to find this path's default or its target. */
export function readsDocument({
  ref,
  refPath,
  localField,
  foreignField,
  match,
  default: fallback,
}: PathOptions): boolean {
  return refPath !== undefined || [ref, localField, foreignField, match, fallback].some(isCode);
}
