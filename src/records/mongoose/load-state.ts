// What a Mongoose document knows about the query that loaded it.
import { type Dictionary, isObject, prototypeOf, toList } from '../../utils.js';

interface PopulateOptions {
  isVirtual?: boolean;
  match?: unknown;
  limit?: number;
  skip?: number;
  perDocumentLimit?: number;
  options?: PopulateOptions;
}

/** The part of a document that is read here. A nested object shares `$__` with its document. */
interface MongooseDocument {
  $__: {
    selected?: Dictionary | null;
    getters?: Dictionary;
    populated?: Record<string, { value?: unknown; options?: PopulateOptions } | undefined>;
  };
  $__schema: { pathType(path: string): string; virtualpath(path: string): { options?: PopulateOptions } | null };
  isSelected(path: string): boolean;
}

interface HookedModel {
  schema?: { s?: { hooks?: { _pres?: Map<string, { fn: object }[]> } } };
}

const BUILT_IN_HOOK = Symbol.for('mongoose:built-in-middleware');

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
  const models = Reflect.ownKeys(options).map((key) => Reflect.get(options, key) as HookedModel | undefined);
  const hooks = models.flatMap((model) => model?.schema?.s?.hooks?._pres?.get('find') ?? []);
  return hooks.some(({ fn }) => !(BUILT_IN_HOOK in fn));
}

/** Whether these options of `populate` can leave records out. */
function leavesOut({ match, limit, skip, perDocumentLimit }: PopulateOptions = {}): boolean {
  return Boolean(match ?? limit ?? skip ?? perDocumentLimit);
}

function isNarrowedByPopulate(document: MongooseDocument, path: string, value: unknown): boolean {
  const { options, value: ids } = document.$__.populated?.[path] ?? {};
  if (!options) return false;
  // A virtual's own `match` defines it, so only what the caller added narrows it.
  if (options.isVirtual) return leavesOut(options.options) || leavesOut(options.options?.options);
  const countOf = (items: unknown): number =>
    toList(items).filter((item) => item !== null && item !== undefined).length;
  // With no condition at all, an id that gave no record is one whose record was deleted.
  const lacksRecords = countOf(value) < countOf(ids);
  return lacksRecords && (leavesOut(options) || leavesOut(options.options) || hasFindHook(options));
}

/** `$slice` and `$elemMatch` load some items of a list, and so does `'list.$'`. */
function isNarrowedBySelect({ $__: { selected } }: MongooseDocument, path: string): boolean {
  if (!selected) return false;
  const given = selected[path];
  return (isObject(given) && ('$slice' in given || '$elemMatch' in given)) || `${path}.$` in selected;
}

/** What a document says of one of its properties. Undefined where it has nothing to add, and for any other object. */
export function loadStateOf(
  record: object,
  name: string,
  value: unknown,
): 'unselected' | 'unset' | 'narrowed' | 'whole' | undefined {
  const document = asDocument(record);
  if (!document) return undefined;
  const path = fullPath(document, name);
  if (value !== undefined) {
    return isNarrowedBySelect(document, path) || isNarrowedByPopulate(document, path, value) ? 'narrowed' : 'whole';
  }
  if (document.$__schema.pathType(path) === 'real') return document.isSelected(path) ? 'unset' : 'unselected';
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
  const populated = document.$__.populated?.[path];
  return populated?.options?.isVirtual || isNarrowedBySelect(document, path) ? undefined : populated?.value;
}
