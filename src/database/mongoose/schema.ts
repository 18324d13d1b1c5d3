// Small questions about a schema and its paths.
import { hasHook } from '../../records/index.js';
import type { Connection, MongooseModel, PathOptions, Schema, SchemaPath } from './mongoose.js';

export const isModel = (value: unknown): value is MongooseModel => typeof value === 'function' && 'modelName' in value;

/** A schema's dictionaries are ordinary objects, in which a name such as 'constructor' would be found too. */
export const own = <T>(dictionary: Record<string, T>, key: string): T | undefined =>
  Object.hasOwn(dictionary, key) ? dictionary[key] : undefined;

/** A path's type and, if it is an array, those of its items. */
export function withItems(type: SchemaPath | undefined): SchemaPath[] {
  return type ? [type, ...withItems(type.embeddedSchemaType ?? type.caster)] : [];
}

export const isHidden = (type: SchemaPath | undefined): boolean =>
  withItems(type).some(({ selected }) => selected === false);

const ANY_UUID = '00000000-0000-4000-8000-000000000000';

/** Before Mongoose 9, a UUID is cast to a Buffer, and has a getter of Mongoose's own that gives it as text. */
function hasAppGetter(type: SchemaPath): boolean {
  const { instance, getters = [] } = type;
  const hasOwnGetter = instance === 'UUID' && getters.length > 0 && ArrayBuffer.isView(type.cast(ANY_UUID));
  return getters.length > (hasOwnGetter ? 1 : 0);
}

export const hasGetter = (type: SchemaPath): boolean => withItems(type).some(hasAppGetter);

const withDiscriminators = (schema: Schema): Schema[] => [schema, ...Object.values(schema.discriminators ?? {})];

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

/** A hook before a query counts too, since it may deselect a path, which a projection that names it would override. */
export const hasLoadHook = (schema: Schema): boolean =>
  hasHook(schema, 'pre', /^(init|find|findOne)$/) || hasHook(schema, 'post', /^(init|find)/);

/** Whether the app's code may add a condition to a query for these documents, or drop some of them. */
export const hasFindHook = (schema: Schema): boolean =>
  hasHook(schema, 'pre', /^find$/) || hasHook(schema, 'post', /^find$/);

export const isReference = (options: PathOptions | undefined): options is PathOptions =>
  Boolean(options?.ref ?? options?.refPath);

/** Whether a reference has options of its own that leave documents out. */
export function filtersItself({ match, options, populate }: PathOptions): boolean {
  const narrows = (query: object = {}): boolean =>
    ['match', 'limit', 'perDocumentLimit', 'skip', 'options'].some((key) => key in query);
  return match !== undefined || narrows(options) || narrows(populate);
}

/** Whether a reference has a `select` of its own, which any but an empty projection would override. */
export function selectsForItself({ options, populate }: PathOptions): boolean {
  return [options, populate].some((query) => query?.select ?? query?.projection);
}

/** The path that a document's `id` gives. Undefined where that is a virtual of the app's own. */
export function pathOfId({ aliases = {}, virtuals }: Schema): string | undefined {
  const getters = own(virtuals, 'id')?.getters ?? [];
  return own(aliases, 'id') ?? (getters.every(({ name }) => name === 'idGetter') ? '_id' : undefined);
}

/** Whether an option is a function of the app's, which Mongoose calls with the document. */
export const isCode = (option: unknown): option is (this: unknown, document: unknown) => unknown =>
  typeof option === 'function' && !isModel(option) && option !== Date.now;

/** Whether Mongoose reads the rest of the document to find this path's default or its target. */
export function readsDocument(options: PathOptions): boolean {
  const { ref, refPath, localField, foreignField, match } = options;
  return refPath !== undefined || [ref, localField, foreignField, match, options.default].some(isCode);
}

/** The value of an option such as `ref: () => User`. Undefined if its function looks at the document. */
export function withoutDocument(option: unknown): unknown {
  if (!isCode(option)) return option;
  const { proxy: untouchable, revoke } = Proxy.revocable({}, {});
  revoke();
  try {
    return option.call(untouchable, untouchable);
  } catch {
    return undefined;
  }
}

function modelNamed(name: string, connection: Connection | undefined): MongooseModel | undefined {
  return connection && (own(connection.models, name) ?? modelNamed(name, connection._parent));
}

/** The one model that a reference leads to, unless each document chooses its own. */
export function targetOf({ ref, refPath }: PathOptions, connection: Connection): MongooseModel | undefined {
  const target = refPath === undefined ? withoutDocument(ref) : undefined;
  if (isModel(target)) return target;
  return typeof target === 'string' ? modelNamed(target, connection) : undefined;
}
