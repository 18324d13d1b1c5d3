// Says how a reference or a virtual finds its documents, or why only Mongoose's `populate` can tell.
import { type Dictionary, isObject, isPlainObject } from '../../utils.js';
import { columnOf, type DocumentColumn } from './columns.js';
import type { Connection, Filter, MongooseModel, PathOptions, Schema, SchemaPath } from './mongoose.js';
import { hasGetter, isHidden, isReference, own, targetOf, withItems } from './schema.js';

/** The related documents are those whose `foreign` holds a value of the parent's `local`. Either may be a list. */
export interface Join {
  readonly model: MongooseModel;
  readonly local: DocumentColumn;
  readonly foreign: DocumentColumn;
  readonly isVirtual: boolean;
  /** A virtual's own condition, in Mongoose's form. */
  readonly match?: Filter;
  /** Set for a `justOne` that may find several. The first in this order is the related one, even if it is hidden. */
  readonly firstBy?: Dictionary;
}

/** Why a query can't follow it, as in "has a refPath". */
type Obstacle = string;

/** A key may be inside subdocuments, as 'members.user' is. */
function foreignKeyOf(schema: Schema, path: string): DocumentColumn | undefined {
  const names = path.split('.');
  const way = names.flatMap((_, index) => schema.path(names.slice(0, index + 1).join('.')) ?? []);
  const lists = way.filter((type) => type.$isMongooseArray).length;
  const type = schema.path(path);
  if (!type || lists > 1 || way.some(isHidden)) return undefined;
  // Mongoose matches the key that is stored, and not its default.
  return { ...columnOf(path, type), isList: lists > 0, fallback: undefined };
}

const isText = ({ type }: DocumentColumn): boolean => type === 'text' || type === 'enum';

function keyObstacleOf(local: DocumentColumn, foreign: DocumentColumn): Obstacle | undefined {
  const faulty = [local, foreign].find(({ problem }) => problem);
  if (faulty) return `joins by "${faulty.path}", which ${faulty.problem}`;
  const kindOf = (key: DocumentColumn): string => (isText(key) ? 'text' : key.type.replace('integer', 'float'));
  // Mongoose would cast the one to the other, and MongoDB doesn't.
  if (kindOf(local) !== kindOf(foreign)) return 'joins keys of different types';
  return local.type === 'other' || local.type === 'decimal' ? `joins keys of the type ${local.type}` : undefined;
}

function isUnique(schema: Schema, path: string): boolean {
  const isOnPath = ([keys, options]: [Dictionary, Dictionary]): boolean =>
    Boolean(options.unique) && !options.partialFilterExpression && Object.keys(keys).join() === path;
  return path === '_id' || schema.indexes().some(isOnPath);
}

/** Mongoose's own reading of a sort, which may be text such as '-createdAt'. */
function firstByOf(model: MongooseModel, sort: unknown): Dictionary {
  const keys = model.find().sort(sort).getOptions().sort ?? {};
  return { ...keys, _id: keys._id ?? 1 };
}

function optionObstacleOf(options: PathOptions): Obstacle | undefined {
  const { match, sort, ...queryOptions } = { ...options.options, ...options.populate };
  if (options.count) return 'is a virtual with count';
  if (options.populate && (match ?? sort)) return 'has populate options of its own';
  const ownLimits = ['limit', 'skip', 'perDocumentLimit'].filter((name) => isObject(options) && options[name]);
  // One is as many as `justOne` gives anyway.
  const [name] = [...Object.keys(queryOptions), ...ownLimits].filter((one) => !options.justOne || !/limit$/i.test(one));
  return name && `has the populate option ${name}`;
}

function unknownTarget({ ref, refPath }: PathOptions): Obstacle {
  if (refPath !== undefined) return 'has a refPath';
  return typeof ref === 'string' ? `refers to "${ref}", which is no model` : 'has a function as its ref';
}

export function joinOfPath(column: DocumentColumn, type: SchemaPath, connection: Connection): Join | Obstacle {
  const references = withItems(type)
    .map(({ options }) => options)
    .filter(isReference);
  const options = references.at(-1) as PathOptions;
  const model = targetOf(options, connection);
  if (!model) return unknownTarget(options);
  const foreign = foreignKeyOf(model.schema, '_id');
  if (!foreign) return `refers to ${model.modelName}, whose _id is no single value`;
  const obstacle = references.map(optionObstacleOf).find(Boolean) ?? column.problem ?? keyObstacleOf(column, foreign);
  return obstacle ?? { model, local: column, foreign, isVirtual: false };
}

export function joinOfVirtual(schema: Schema, virtual: SchemaPath, connection: Connection): Join | Obstacle {
  const options = virtual.options as PathOptions;
  const { localField, foreignField, justOne } = options;
  const model = targetOf(options, connection);
  if (!model) return unknownTarget(options);
  if (hasGetter(virtual)) return 'has a getter';
  const match = options.match ?? options.options?.match;
  if (match !== undefined && !isPlainObject(match)) return 'has a function as its match';
  if (typeof localField !== 'string' || typeof foreignField !== 'string')
    return 'has several keys, or a function for one';

  const localType = own(schema.paths, localField);
  const local = localType && columnOf(localField, localType);
  const foreign = foreignKeyOf(model.schema, foreignField);
  if (!local || !foreign) return `joins by "${local ? foreignField : localField}", which a query can't reach`;
  const obstacle = optionObstacleOf(options) ?? keyObstacleOf(local, foreign);
  if (obstacle) return obstacle;
  if (justOne && local.isList) return 'takes just one record from a list of keys';

  const mayFindSeveral = justOne && !isUnique(model.schema, foreignField);
  const firstBy = mayFindSeveral ? firstByOf(model, options.options?.sort) : undefined;
  return { model, local, foreign, isVirtual: true, match, firstBy };
}

/** Whether a collation can make MongoDB take one of its keys for another. */
export const joinsByText = ({ local }: Join): boolean => isText(local);
