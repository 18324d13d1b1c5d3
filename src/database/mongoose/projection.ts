// Turns a load plan into a projection and `populate` options.
import type { Fieldset } from '../../policy/index.js';
import type { LoadPlan } from '../plan/load-plan.js';
import { notesOf, readsOf } from '../plan/notes.js';
import { type HookedProjectionOptions, planLoad } from '../plan/plan-load.js';
import { DocumentModel } from './model.js';
import type { MongooseModel } from './mongoose.js';

/** One of the `populate` options that `toMongoose` gives. */
export interface MongoosePopulate {
  /** The reference or the virtual to populate. */
  path: string;
  /** What to load of its documents. It is empty where they are needed whole. */
  select: Record<string, 1>;
  /** What to populate in those documents. */
  populate: MongoosePopulate[];
  /** Set where only some discriminators have the path. */
  strictPopulate?: false;
}

/** Arguments for Mongoose's `find(filter, projection).populate(populate)`. */
export interface MongooseProjection {
  /** The paths to load. It is empty where the whole document is needed. */
  projection: Record<string, 1>;
  /** The references and virtuals to populate. */
  populate: MongoosePopulate[];
}

/** Only an empty projection loads all of something and still leaves out its `select: false` paths. */
const WHOLE_DOCUMENT = '';

const isText = (value: unknown): value is string => typeof value === 'string';

const modelOf = (load: LoadPlan): DocumentModel => load.model as DocumentModel;

/** Code in a subdocument can reach its parent, and so may read any of the document. */
function mayReadDocument(load: LoadPlan): boolean {
  if (load.member?.kind !== 'embedded') return false;
  return load.hasUndeclaredReads || [...load.properties.values()].some(mayReadDocument);
}

/** The paths that load a record, from the document that it is in. */
function pathsOf(load: LoadPlan, prefix: string): string[] {
  const model = modelOf(load);
  const pathTo = (property: string): string => prefix + (model.storedAs(property) ?? property);
  const unlessHidden = (property: string): string => (model.hides(property) ? WHOLE_DOCUMENT : pathTo(property));
  const paths = [...load.columns, ...model.discriminatorKeys].map(pathTo);

  for (const [property, below] of load.properties) {
    if (below.member?.kind === 'relation') {
      const keys = model.referencesAt(property).flatMap(({ localField = property }) => localField);
      paths.push(...keys.filter(isText).map(unlessHidden));
    } else if (mayReadDocument(below)) {
      paths.push(WHOLE_DOCUMENT);
    } else if (below.whole || model.isMap(property) || model.isSingle(property)) {
      // MongoDB drops a null subdocument from a projection that names a path inside it.
      paths.push(modelOf(below).holdsHidden ? WHOLE_DOCUMENT : pathTo(property));
    } else {
      paths.push(...pathsOf(below, `${pathTo(property)}.`));
    }
  }
  if (paths.length > 0) return paths;
  // With no path at all, an embedded record would be left out and a document would be loaded whole.
  const filler = prefix === '' ? undefined : load.fillers[0];
  return [unlessHidden(filler ?? '_id')];
}

/** @param keys the paths by which the documents are matched with their parents */
export function projectionOf(load: LoadPlan, keys: readonly string[] = []): Record<string, 1> {
  const paths = [...pathsOf(load, ''), ...keys];
  if (load.whole || paths.includes(WHOLE_DOCUMENT) || keys.some((key) => modelOf(load).hides(key))) return {};
  // MongoDB refuses a path beside one that is inside it.
  const outermost = paths.filter((path) => !paths.some((other) => path.startsWith(`${other}.`)));
  return Object.fromEntries(outermost.map((path) => [path, 1]));
}

/** The `populate` options of a document, with those for the references in its embedded records. */
export function populateOf(load: LoadPlan, prefix = '', isInVariant = false): MongoosePopulate[] {
  const model = modelOf(load);
  const mayLackPath = isInVariant || model.hasSeveralVariants;
  return [...load.properties].flatMap(([property, below]): MongoosePopulate[] => {
    const path = prefix + property + (model.isMap(property) ? '.$*' : '');
    if (below.member?.kind === 'embedded') return populateOf(below, `${path}.`, mayLackPath);
    const keys = model.referencesAt(property).flatMap(({ foreignField }) => foreignField);
    const select = projectionOf(below, keys.filter(isText));
    return [{ path, select, populate: populateOf(below), ...(mayLackPath && { strictPopulate: false }) }];
  });
}

/**
 * Gives the projection and the `populate` options that load what the response will send, for a query that you write
 * yourself. It adds no filter, so hidden documents are fetched and then left out of the response.
 *
 * @param fields what `@Fields()` gives
 * @param model the model that you will query
 * @example
 * function findUsers(fields: Fieldset, users: import('mongoose').Model<User>) {
 *   const { projection, populate } = toMongoose(fields, users);
 *   return users.find({}, projection).populate(populate);
 * }
 * @throws PolicyError if the route has no policy, or an option is unknown.
 * @throws FieldsError if the selection loads more relations than `limits.relations` allows. The client gets a 400.
 */
export function toMongoose(
  fields: Fieldset,
  model: { modelName: string; schema: object },
  options: HookedProjectionOptions = {},
): MongooseProjection {
  const { load, context } = planLoad(
    'toMongoose()',
    fields,
    (_, policies) => DocumentModel.of(model as MongooseModel, policies),
    options,
  );
  // A row from `lean()` can't tell a rule that its list was narrowed.
  for (const { policy, path, holder, property } of readsOf(load)) {
    const isNarrowed = holder.properties.has(property) && modelOf(holder).mayLeaveOut(property);
    if (isNarrowed) notesOf(context).narrow(policy, path);
  }
  return { projection: projectionOf(load), populate: populateOf(load) };
}
