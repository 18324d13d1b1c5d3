// What a Mongoose document knows about the query that loaded it.
import { type Dictionary, isObject, prototypeOf, toList } from '../../utils.js';
import { hasHook, type HookedSchema } from './hooks.js';

interface PopulateOptions {
  isVirtual?: boolean;
  match?: unknown;
  limit?: number;
  skip?: number;
  perDocumentLimit?: number;
  localField?: unknown;
  options?: PopulateOptions;
}

interface Populated {
  value?: unknown;
  options?: PopulateOptions;
}

/** The part of a document that is read here. A nested object shares `$__` with its document. */
interface MongooseDocument {
  $__: {
    selected?: Dictionary | null;
    getters?: Dictionary;
    populated?: Record<string, Populated | undefined>;
  };
  $__schema: {
    aliases?: Record<string, string>;
    pathType(path: string): string;
    virtualpath(path: string): { options?: PopulateOptions } | null;
  };
  isSelected(path: string): boolean;
  /** The stored value, before the schema's getters. */
  $__getValue(path: string): unknown;
  /** The rest are a subdocument's. */
  $isSingleNested?: boolean;
  $basePath?: string;
  $parent(): MongooseDocument | undefined;
  ownerDocument?(): MongooseDocument;
  /** The path from the top document, as in `replies.0.body`. */
  $__fullPath?(path: string): string;
}

function asDocument(record: object): MongooseDocument | undefined {
  return '$isMongooseDocumentPrototype' in record && '$__' in record
    ? (record as unknown as MongooseDocument)
    : undefined;
}

/** A nested object, as in `settings: { theme: String }`, knows its properties by their paths from its document. */
function fullPath(document: MongooseDocument, name: string): string {
  if (!('$__isNested' in document)) return name;
  let nested: object = document;
  while (!Object.hasOwn(nested, '$__isNested')) nested = prototypeOf(nested) as object;
  const [path] = Object.entries(document.$__.getters ?? {}).find(([, one]) => one === nested) ?? [];
  return path === undefined ? name : `${path}.${name}`;
}

/** A `pre('find')` hook on the related model can add a condition that no option shows. */
function hasFindHook(options: PopulateOptions): boolean {
  const models = Reflect.ownKeys(options).map(
    (key) => Reflect.get(options, key) as { schema?: HookedSchema } | undefined,
  );
  return models.some((model) => hasHook(model?.schema, 'pre', /^find$/));
}

/** Whether these options of `populate` can leave records out. */
function leavesOut({ match, limit, skip, perDocumentLimit }: PopulateOptions = {}): boolean {
  return Boolean(match ?? limit ?? skip ?? perDocumentLimit);
}

/** What `populate` noted of a path. For a path in a single subdocument, it makes that note on the parent. */
function populatedAt(document: MongooseDocument, path: string): Populated | undefined {
  const parent = document.$isSingleNested ? document.$parent() : undefined;
  return document.$__.populated?.[path] ?? (parent && populatedAt(parent, `${document.$basePath}.${path}`));
}

function isNarrowedByPopulate(document: MongooseDocument, path: string, value: unknown): boolean {
  const { options, value: ids } = populatedAt(document, path) ?? {};
  if (!options) return false;
  // A virtual's own `match` defines it, so only what the caller added narrows it.
  if (options.isVirtual) return leavesOut(options.options) || leavesOut(options.options?.options);
  const countOf = (items: unknown): number =>
    toList(items).filter((item) => item !== null && item !== undefined).length;
  // With no condition at all, an id that gave no record is one whose record was deleted.
  const lacksRecords = countOf(value) < countOf(ids);
  return lacksRecords && (leavesOut(options) || leavesOut(options.options) || hasFindHook(options));
}

const isOperator = (key: string): boolean => key.startsWith('$');

/** An operator such as `$slice`, `$elemMatch` or `$filter` loads some items of a list, and so does `'list.$'`. */
function isNarrowedBySelect({ $__: { selected } }: MongooseDocument, path: string): boolean {
  if (!selected) return false;
  const given = selected[path];
  if (isObject(given) && Object.keys(given).some(isOperator)) return true;
  return Object.keys(selected).some((key) => key.startsWith(`${path}.`) && key.endsWith('.$'));
}

/** MongoDB takes `{ address: { city: 1 } }` for `{ 'address.city': 1 }`, and Mongoose takes it for all of `address`. */
function isLeftOutByNesting(projection: Dictionary, path: string, isNested = false): boolean {
  const key = Object.keys(projection).find((one) => `${path}.`.startsWith(`${one}.`));
  if (key === undefined) {
    const leadsBelow = Object.keys(projection).some((one) => one.startsWith(`${path}.`));
    return isNested && !leadsBelow && includesSome(projection);
  }
  const given = projection[key];
  if (!isObject(given)) return isNested && !given;
  if (key === path || Object.keys(given).some(isOperator)) return false;
  return isLeftOutByNesting(given, path.slice(key.length + 1), true);
}

const includesSome = (projection: Dictionary): boolean =>
  Object.values(projection).some((given) => (isObject(given) ? includesSome(given) : Boolean(given)));

/** Whether the query left a path out. It may have a value all the same, from a getter or a virtual that had nothing to go on. */
function isUnselected(document: MongooseDocument, path: string): boolean {
  const { selected } = (document.ownerDocument?.() ?? document).$__;
  if (!selected) return false;
  const pathFromTop = (document.$__fullPath?.(path) ?? path).replace(/\.\d+(?=\.)/g, '');
  if (isLeftOutByNesting(selected, pathFromTop)) return true;

  const isMissing = (stored: unknown): boolean =>
    typeof stored === 'string' &&
    document.$__schema.pathType(stored) === 'real' &&
    !document.isSelected(stored) &&
    document.$__getValue(stored) === undefined;
  const virtual = document.$__schema.virtualpath(path);
  if (!virtual) return isMissing(path);
  return path === 'id' ? isMissing('_id') : toList(virtual.options?.localField).some(isMissing);
}

/** What a document says of one of its properties. Undefined where it has nothing to add, and for any other object. */
export function loadStateOf(
  record: object,
  name: string,
  value: unknown,
): 'unselected' | 'unset' | 'narrowed' | 'whole' | undefined {
  const document = asDocument(record);
  if (!document) return undefined;
  const named = fullPath(document, name);
  const { aliases = {} } = document.$__schema;
  const path = Object.hasOwn(aliases, named) ? (aliases[named] as string) : named;
  if (isUnselected(document, path)) return 'unselected';
  if (value !== undefined) {
    return isNarrowedBySelect(document, path) || isNarrowedByPopulate(document, path, value) ? 'narrowed' : 'whole';
  }
  if (document.$__schema.pathType(path) === 'real') return 'unset';
  // A virtual that stands for a relation wasn't populated.
  return 'ref' in (document.$__schema.virtualpath(path)?.options ?? {}) ? 'unselected' : undefined;
}

/** Whether the query selected some paths below a property, and not the property itself. */
export function isPartlySelected(record: object, name: string): boolean {
  const document = asDocument(record);
  const selected = document?.$__.selected;
  if (!selected) return false;
  const path = fullPath(document, name);
  if (!document.isSelected(path) || selected[path]) return false;
  return Object.entries(selected).some(([key, isIncluded]) => isIncluded && key.startsWith(`${path}.`));
}

/** The id or ids that a populated reference had in the database. */
export function storedIdsOf(record: object, name: string): unknown {
  const document = asDocument(record);
  if (!document) return undefined;
  const path = fullPath(document, name);
  const populated = populatedAt(document, path);
  return populated?.options?.isVirtual || isNarrowedBySelect(document, path) ? undefined : populated?.value;
}
