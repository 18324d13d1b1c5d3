import type { Fieldset } from '../../policy/index.js';
import type { LoadPlan } from '../plan/load-plan.js';
import { notesOf, readsOf } from '../plan/notes.js';
import { type HookedProjectionOptions, planLoad } from '../plan/plan-load.js';
import { Level } from './level.js';
import type { MongooseModel } from './schema.js';

/** One of the `populate` options that `toMongoose` gives. */
export interface MongoosePopulate {
  path: string;
  select: Record<string, 1>;
  populate: MongoosePopulate[];
  /** Set where only some kinds of document have the path. */
  strictPopulate?: false;
}

/** Arguments for Mongoose's `find(filter, projection).populate(populate)`. */
export interface MongooseProjection {
  /** Empty where the whole document is needed. */
  projection: Record<string, 1>;
  populate: MongoosePopulate[];
}

/** Only an empty projection loads all of something and still leaves out its `select: false` paths. */
const WHOLE_DOCUMENT = '';

const isText = (value: unknown): value is string => typeof value === 'string';

const readsBlindly = (load: LoadPlan): boolean =>
  load.member?.kind === 'embedded' && (load.hasUndeclaredReads || [...load.properties.values()].some(readsBlindly));

/** The paths that load a record, relative to the document that it is in. */
function pathsOf(load: LoadPlan, prefix: string): string[] {
  const level = load.model as Level;
  const stored = (property: string): string => prefix + (level.storedAs(property) ?? property);
  const paths = [...load.columns, ...level.discriminatorKeys].map(stored);

  for (const [property, below] of load.properties) {
    const inside = below.model as Level;
    if (below.member?.kind === 'relation') {
      const keys = level.referencesAt(property).flatMap(({ localField = property }) => localField);
      paths.push(...keys.filter(isText).flatMap((key) => (level.hides(key) ? WHOLE_DOCUMENT : stored(key))));
    } else if (readsBlindly(below)) {
      // A subdocument's code can reach its parent.
      paths.push(WHOLE_DOCUMENT);
    } else if (below.whole || level.isMap(property) || level.isSingle(property)) {
      // MongoDB drops a null subdocument from a projection that names a path inside it.
      paths.push(inside.holdsHidden ? WHOLE_DOCUMENT : stored(property));
    } else paths.push(...pathsOf(below, `${stored(property)}.`));
  }
  if (paths.length > 0) return paths;
  const filler = (prefix && load.fillers[0]) || '_id';
  return [level.hides(filler) ? WHOLE_DOCUMENT : stored(filler)];
}

function populateOf(load: LoadPlan, prefix: string, isMixed: boolean): MongoosePopulate[] {
  const level = load.model as Level;
  const lenient = isMixed || level.isMixed;
  return [...load.properties].flatMap(([property, below]): MongoosePopulate[] => {
    const path = prefix + property + (level.isMap(property) ? '.$*' : '');
    if (below.member?.kind === 'embedded') return populateOf(below, `${path}.`, lenient);
    const keys = level.referencesAt(property).flatMap(({ foreignField }) => foreignField);
    const { projection: select, populate } = project(below, keys.filter(isText));
    return [{ path, select, populate, ...(lenient && { strictPopulate: false }) }];
  });
}

function project(load: LoadPlan, keys: readonly string[]): MongooseProjection {
  const paths = [...pathsOf(load, ''), ...keys];
  const isWhole = load.whole || paths.includes(WHOLE_DOCUMENT) || keys.some((key) => (load.model as Level).hides(key));
  // MongoDB refuses a path beside one that is inside it.
  const outermost = isWhole ? [] : paths.filter((path) => !paths.some((other) => path.startsWith(`${other}.`)));
  return { projection: Object.fromEntries(outermost.map((path) => [path, 1])), populate: populateOf(load, '', false) };
}

/** The projection and `populate` options that load what the response will send. */
export function toMongoose(
  fields: Fieldset,
  model: { modelName: string; schema: object },
  options: HookedProjectionOptions = {},
): MongooseProjection {
  const { load, context } = planLoad(
    'toMongoose()',
    fields,
    (_, policies) => Level.of(model as MongooseModel, policies),
    options,
  );
  for (const { policy, path, holder, property } of readsOf(load)) {
    if (holder.properties.has(property) && (holder.model as Level).mayCut(property))
      notesOf(context).narrow(policy, path);
  }
  return project(load, []);
}
