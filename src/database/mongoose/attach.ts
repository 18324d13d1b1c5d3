// Puts related documents into their parent, so that it behaves as if Mongoose had populated it.
import { toList } from '../../utils.js';
import type { Document, MongooseModel, Row } from './mongoose.js';
import { rowOf } from './scope.js';
import type { Reference } from './table.js';

/** A discriminator's own path is unknown to the other documents of its collection. */
export const hasPath = ({ $__schema: schema }: Document, path: string): boolean =>
  ['real', 'virtual'].includes(schema.pathType(path));

/** The keys at a path, also once it is populated. Mongoose's own array would run getters on its items. */
export function storedAt(document: Document, path: string): unknown {
  const value = document.$populated(path) ?? document.$__getValue(path);
  return (value as { __array?: unknown[] } | null | undefined)?.__array ?? value;
}

/** Mongoose looks for the model under a symbol that it doesn't export, to cast what the app pushes to the list. */
function withModel(options: object, model: MongooseModel): object {
  return new Proxy(options, {
    get: (target, key): unknown =>
      typeof key === 'symbol' && key.description === 'mongoose#PopulateOptions#Model'
        ? model
        : Reflect.get(target, key),
  });
}

/** An index of a narrowed list is another in the database. A change at one counts for the whole list, which is refused. */
function markWholeList(parent: Document, path: string): void {
  const markModified = parent.markModified.bind(parent);
  const value: Document['markModified'] = (changed, ...rest) =>
    markModified(changed.startsWith(`${path}.`) ? path : changed, ...rest);
  Object.defineProperty(parent, 'markModified', { value, configurable: true, writable: true });
}

/** A change to a list of subdocuments saves each of them whole, through its `toObject()`, and so would lose hidden ids. */
function saveAsStored(subdocument: Document, path: string, stored: unknown): void {
  const toObject = subdocument.toObject.bind(subdocument);
  const withStoredIds: Document['toObject'] = (options) => {
    const data = toObject(options);
    if (!options?.depopulate || subdocument.isDirectModified(path)) return data;
    const names = path.split('.');
    const name = names.pop() as string;
    names.reduce((holder, step) => (holder[step] ??= {}) as Row, data)[name] = stored;
    return data;
  };
  Object.defineProperty(subdocument, 'toObject', { value: withStoredIds, configurable: true, writable: true });
}

/** @param isWhole the query had no condition, limit or order of its own */
export function attach(
  parent: Document,
  reference: Reference,
  related: Document[] | Document | null,
  isWhole: boolean,
): void {
  const { path, join, holder } = reference;
  if (!hasPath(parent, path)) return;
  const stored = storedAt(parent, join.local.path);
  const documents = toList(related ?? []);
  for (const document of documents) {
    document.$__.parent = parent;
    document.$__.wasPopulated ||= { value: rowOf(document)._id };
  }
  if (join.isVirtual) {
    parent.$populated(path, [...toList(stored)], withModel({ path, isVirtual: true }, join.model));
    parent.$set(path, related);
    return;
  }
  if (stored === null || stored === undefined) return;

  const ids = [...toList(stored)];
  const isAsStored = documents.length === ids.length && (isWhole || ids.length <= 1);
  // Under a `match`, Mongoose refuses to save a change that would overwrite the stored list, such as `splice()`.
  const options = isAsStored || isWhole ? { path } : { path, match: {} };
  parent.$populated(path, reference.many ? ids : stored, withModel(options, join.model));
  const type = parent.$__schema.path(path);
  parent.$__setValue(path, reference.many ? new holder.base.Types.Array([...documents], path, parent, type) : related);
  // Mongoose would save a path that has its default, with what it holds now.
  if (isAsStored) return;
  parent.unmarkModified(path);
  if (reference.many) markWholeList(parent, path);
  if (parent.$isSubdocument) saveAsStored(parent, path, reference.many ? ids : stored);
}
