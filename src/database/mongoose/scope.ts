// Runs our queries inside a `find()` of the model, so that they have its hooks, casting, session and options.
// Mongoose hands its finished filter to the query's collection. We stand in for that collection, on our own query only,
// and add our condition there. So a count has the same hooks as a page, and no setter, `strictQuery` or hook can change it.
import { PolicyError } from '../../errors.js';
import type { Dictionary } from '../../utils.js';
import type { Collection, Document, Filter, MongooseModel, MongooseQuery, Row, Stage } from './mongoose.js';

/** It compares text exactly. Naming it overrides a collection's own collation, of which the schema may not know. */
const SIMPLE = { locale: 'simple' };

/** What Mongoose was about to ask of the database. */
export class Scope {
  readonly projection: Dictionary;
  /** Whether the database may take one text for another. */
  readonly isCollated: boolean;
  private readonly options: Dictionary;

  constructor(
    readonly model: MongooseModel,
    /** The app's own condition, with what the hooks and a discriminator have added. */
    readonly filter: Filter,
    { projection = {}, collation = SIMPLE, sort: _sort, skip: _skip, limit: _limit, ...options }: Dictionary,
  ) {
    this.projection = projection as Dictionary;
    this.isCollated = (collation as Dictionary).locale !== SIMPLE.locale;
    this.options = { ...options, collation };
  }

  async find(filter: Filter, options: Dictionary): Promise<Row[]> {
    return (await this.model.collection.find(filter, { ...this.options, ...options })).toArray();
  }

  async aggregate(pipeline: Stage[], options: Dictionary = {}): Promise<Row[]> {
    return (await this.model.collection.aggregate(pipeline, { ...this.options, ...options })).toArray();
  }

  count(filter: Filter): Promise<number> {
    return this.model.collection.countDocuments(filter, this.options);
  }
}

/** Runs the query, with `findRows` in the place of the database. */
async function run(query: MongooseQuery, findRows: (scope: Scope) => Promise<Row[]>): Promise<Document[]> {
  const { model } = query;
  let wasAsked = false;
  const find: Collection['find'] = (filter, options) => {
    wasAsked = true;
    return { toArray: () => findRows(new Scope(model, filter, options)) };
  };
  query.mongooseCollection = Object.create(query.mongooseCollection, { find: { value: find } }) as Collection;
  const documents = await query.exec();
  if (wasAsked) return documents;
  throw new PolicyError(
    `A find() of ${model.modelName} was answered without the finder's condition. A finder needs Mongoose 8 or later, ` +
      "and a model whose queries aren't answered by a hook or a cache.",
  );
}

/** Gives what `work` finds in the scope of a `find()`. The hooks after that query see no documents. */
export async function inScope<T>(query: MongooseQuery, work: (scope: Scope) => T): Promise<Awaited<T>> {
  let result: Awaited<T> | undefined;
  await run(query, async (scope) => {
    result = await work(scope);
    return [];
  });
  return result as Awaited<T>;
}

const rows = new WeakMap<object, Row>();

/** The row that a finder made a document from. Its keys are as MongoDB holds them, whatever is populated since. */
export const rowOf = (document: object): Row => rows.get(document) ?? (document as Row);

/** Has Mongoose make documents of the rows, in their order. */
export async function findDocuments(
  query: MongooseQuery,
  findRows: (scope: Scope) => Promise<Row[]>,
): Promise<Document[]> {
  const { model } = query;
  let found: Row[] = [];
  let made: Document[] = [];
  // The first transform sees the documents before any hook does.
  query.lean(false).transform((documents) => {
    made = [...documents];
    return documents;
  });
  const documents = await run(query, async (scope) => (found = await findRows(scope)));
  const isIntact = documents.length === found.length && made.every((one, index) => one === documents[index] && one.$__);
  if (!isIntact) {
    throw new PolicyError(
      `A find hook of ${model.modelName} drops, reorders or replaces documents, or makes them lean, so a finder's ` +
        "totals and order would be wrong. Put its condition in a pre('find') hook.",
    );
  }
  made.forEach((document, index) => rows.set(document, found[index] as Row));
  return made;
}
