// The pieces of our aggregation pipelines. Each value goes in as a `$literal`, since text that starts with `$` names a path.
import { type Dictionary, toList } from '../../utils.js';
import type { OrderBy } from '../conditions/index.js';
import type { DocumentColumn } from './columns.js';
import { type Join, joinsByText } from './joins.js';
import type { Filter, Stage } from './mongoose.js';

/** The field under which a pipeline keeps what it has worked out for a document. */
export const SCRATCH = '__fieldsets';

/** With no key at all, `$lookup` would match the documents that lack theirs. No real key is an object. */
const NO_KEY = { [SCRATCH]: true };

export const matchStages = (filter: Filter): Stage[] => (Object.keys(filter).length > 0 ? [{ $match: filter }] : []);

export function projectStages(projection: Dictionary): Stage[] {
  return [{ $unset: SCRATCH }, ...(Object.keys(projection).length > 0 ? [{ $project: projection }] : [])];
}

/** The value that a document gives, which is the default where it lacks the path. */
function valueOf(path: string, fallback: unknown): unknown {
  if (fallback === undefined) return `$${path}`;
  const literal = Array.isArray(fallback) ? [...toList<unknown>(fallback)] : fallback;
  return { $cond: [{ $eq: [{ $type: `$${path}` }, 'missing'] }, { $literal: literal }, `$${path}`] };
}

const asList = (value: unknown): Dictionary => ({ $cond: [{ $isArray: [value] }, value, [value]] });

/** The items of a list, or the one value, for which `$$this` passes a test. */
const itemsOf = (value: unknown, cond: Dictionary): Dictionary => ({ $filter: { input: asList(value), cond } });

export const subdocumentsAt = (path: string): Dictionary =>
  itemsOf(`$${path}`, { $eq: [{ $type: '$$this' }, 'object'] });

/** A parent's keys, as a list for `lookupStage`. */
export function keysAt(path: string, { fallback }: DocumentColumn): Dictionary {
  const keys = itemsOf(valueOf(path, fallback), { $gt: ['$$this', null] });
  return { $concatArrays: [keys, [{ $literal: NO_KEY }]] };
}

/** Unlike text, its hash is compared without the collation. */
export const hashOf = (value: unknown): Dictionary => ({ $toHashedIndexKey: value });

const hashesOf = (value: unknown): Dictionary => ({ $map: { input: asList(value), in: hashOf('$$this') } });

export interface Lookup {
  /** The path of the parent's keys. */
  readonly keys: string;
  /** What the related model itself adds to a query. */
  readonly filter: Filter;
  readonly isCollated: boolean;
  /** It is given the related documents of one parent. */
  readonly pipeline: readonly Stage[];
  readonly as: string;
}

export function lookupStage(join: Join, { keys, filter, isCollated, pipeline, as }: Lookup): Stage {
  const { model, foreign, firstBy } = join;
  // Mongoose populates by the exact key.
  const mustRecheck = isCollated && joinsByText(join);
  const sharedKeys = { $setIntersection: [hashesOf(`$${foreign.path}`), hashesOf('$$keys')] };
  return {
    $lookup: {
      from: model.collection.collectionName,
      localField: keys,
      foreignField: foreign.path,
      ...(mustRecheck && { let: { keys: `$${keys}` } }),
      pipeline: [
        ...matchStages(filter),
        ...(mustRecheck ? [{ $match: { $expr: { $size: sharedKeys } } }] : []),
        ...(firstBy ? [{ $sort: firstBy }, { $limit: 1 }] : []),
        ...pipeline,
      ],
      as,
    },
  };
}

/** The default of a sort key, if the documents that lack it would otherwise be sorted as nulls. */
export const defaultOf = ({ column }: OrderBy): unknown => (column as DocumentColumn).fallback ?? undefined;

/** A Map, because an object would put a path such as '2024' first. */
export function sortOf(keys: readonly OrderBy[], pathOf = ({ column }: OrderBy) => column.path): Map<string, number> {
  return new Map(keys.map((key) => [pathOf(key), key.descending ? -1 : 1]));
}

/** Sorts by the values that the documents give. No index can do that for a key that has a default. */
export function sortStages(keys: readonly OrderBy[]): Stage[] {
  if (keys.length === 0) return [];
  const computed = keys.filter((key) => defaultOf(key) !== undefined);
  const pathOf = (key: OrderBy): string =>
    computed.includes(key) ? `${SCRATCH}.sort${computed.indexOf(key)}` : key.column.path;
  const sets = computed.map((key) => ({ $set: { [pathOf(key)]: valueOf(key.column.path, defaultOf(key)) } }));
  return [...sets, { $sort: sortOf(keys, pathOf) }];
}

/** Turns related documents into `{ key, count }`, once for each key by which a parent could find them. */
export function keyCountStages(join: Join, isCollated: boolean): Stage[] {
  const { path } = join.foreign;
  if (path === '_id') return [{ $project: { _id: 0, key: '$_id', count: { $literal: 1 } } }];
  const group = isCollated && joinsByText(join) ? { key: '$key', hash: hashOf('$key') } : '$key';
  return [
    { $project: { _id: 0, key: `$${path}` } },
    { $unwind: '$key' },
    { $match: { key: { $ne: null } } },
    { $group: { _id: group, key: { $first: '$key' }, count: { $sum: 1 } } },
  ];
}
