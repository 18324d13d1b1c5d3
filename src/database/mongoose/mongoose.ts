// The parts of Mongoose's objects that this folder uses.
import type { HookedSchema } from '../../records/index.js';
import type { Dictionary } from '../../utils.js';

/** The options of a path, or of a virtual. */
export interface PathOptions {
  ref?: unknown;
  refPath?: unknown;
  localField?: unknown;
  foreignField?: unknown;
  match?: unknown;
  justOne?: boolean;
  count?: boolean;
  default?: unknown;
  enum?: unknown;
  auto?: boolean;
  /** For the query that populates a virtual. */
  options?: Dictionary;
  /** For the query that populates a path. */
  populate?: Dictionary;
}

/** A `SchemaType`. A virtual has its `options` and `getters` too. */
export interface SchemaPath {
  /** The name of its type, such as 'String'. */
  instance?: string;
  options?: PathOptions;
  /** The schema of its subdocuments. */
  schema?: Schema;
  selected?: boolean;
  getters?: { name: string }[];
  setters?: unknown[];
  enumValues?: string[];
  defaultValue?: unknown;
  $isSingleNested?: boolean;
  $isMongooseArray?: boolean;
  /** An array's item, by its names before and from Mongoose 9. */
  caster?: SchemaPath;
  embeddedSchemaType?: SchemaPath;
  /** The class of its subdocuments. Before Mongoose 9, a single one's is its `caster`. */
  Constructor?: DocumentClass;
  cast(value: unknown): unknown;
  getDefault(): unknown;
}

export interface Schema extends HookedSchema {
  /** The definition that it was made from. */
  obj?: unknown;
  options: { collation?: Dictionary };
  paths: Record<string, SchemaPath>;
  nested: Record<string, boolean>;
  virtuals: Record<string, SchemaPath>;
  aliases?: Record<string, string>;
  discriminators?: Record<string, Schema>;
  discriminatorMapping?: { key: string; value: unknown };
  /** Unlike `paths`, it looks inside subdocuments. */
  path(path: string): SchemaPath | undefined;
  pathType(path: string): string;
  indexes(): [keys: Dictionary, options: Dictionary][];
}

/** A model, or the class that Mongoose makes for a path's subdocuments. */
export interface DocumentClass {
  prototype: object;
  schema: Schema;
  discriminators?: Record<string, DocumentClass>;
}

export interface Connection {
  models: Record<string, MongooseModel>;
  /** The connection whose `useDb()` made it. */
  _parent?: Connection;
}

export interface MongooseModel extends DocumentClass {
  modelName: string;
  db: Connection;
  collection: Collection;
  /** The Mongoose instance. */
  base: {
    Types: { Array: new (items: unknown[], path: string, document: Document, type?: SchemaPath) => unknown[] };
    mongo: { BSONRegExp: new (pattern: string) => object; UUID: new (text: string) => object };
    transactionAsyncLocalStorage?: { getStore(): { session?: unknown } | undefined };
    trusted<T>(operators: T): T;
  };
  find(filter?: unknown, projection?: Dictionary): MongooseQuery;
}

export interface MongooseQuery {
  model: MongooseModel;
  mongooseCollection: Collection;
  cast(): Dictionary;
  getFilter(): Dictionary;
  lean(isLean: boolean): this;
  getOptions(): { sort?: Dictionary };
  sort(sort: unknown): this;
  populate(options: object[]): this;
  transform(change: (documents: Document[]) => Document[]): this;
  exec(): Promise<Document[]>;
}

/** A document as MongoDB holds it. */
export type Row = Dictionary;
export type Filter = Dictionary;
export type Stage = Dictionary;

interface Cursor {
  toArray(): Promise<Row[]>;
}

/** Mongoose gives a promise of a cursor while it waits for its connection. */
export interface Collection {
  collectionName: string;
  find(filter: Filter, options: Dictionary): Cursor | Promise<Cursor>;
  aggregate(pipeline: Stage[], options: Dictionary): Cursor | Promise<Cursor>;
  countDocuments(filter: Filter, options: Dictionary): Promise<number>;
}

/** A hydrated document or subdocument. */
export interface Document {
  $__: { parent?: Document; wasPopulated?: false | { value: unknown } };
  $__schema: Schema;
  $__getValue(path: string): unknown;
  $__setValue(path: string, value: unknown): void;
  isSelected(path: string): boolean;
  $populated(path: string, ids?: unknown, options?: object): unknown;
  $set(path: string, value: unknown): void;
  $isSubdocument?: boolean;
  isDirectModified(path: string): boolean;
  toObject(options?: { depopulate?: boolean }): Row;
  markModified(path: string, ...rest: unknown[]): void;
  unmarkModified(path: string): void;
}
