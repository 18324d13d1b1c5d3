import type { PublicFieldset as Fieldset } from '../../policy/index.js';
import { type Load, type Model, planLoad } from './load.js';

interface Options {
  ref?: unknown;
  refPath?: unknown;
  localField?: unknown;
  foreignField?: unknown;
}

interface SchemaPath {
  options?: Options;
  schema?: Schema;
  selected?: boolean;
  /** An array's item, by its names before and from Mongoose 9. */
  caster?: SchemaPath;
  embeddedSchemaType?: SchemaPath;
}

interface Schema {
  paths: Record<string, SchemaPath>;
  nested: Record<string, boolean>;
  virtuals: Record<string, SchemaPath>;
}

interface MongooseModel {
  modelName: string;
  schema: Schema;
  db: { models: Record<string, MongooseModel> };
}

/** One of the `populate` options that `toMongoose` gives. */
export interface MongoosePopulate {
  path: string;
  select: Record<string, 1>;
  populate: MongoosePopulate[];
}

/** Arguments for Mongoose's `find(filter, projection).populate(populate)`. */
export interface MongooseProjection {
  /** Empty where the whole document is needed. */
  projection: Record<string, 1>;
  populate: MongoosePopulate[];
}

const own = <T>(dictionary: Record<string, T>, key: string): T | undefined =>
  Object.hasOwn(dictionary, key) ? dictionary[key] : undefined;

/** A document, a subdocument or a nested path. */
class Level implements Model {
  constructor(
    private readonly model: MongooseModel,
    private readonly schema: Schema = model.schema,
    private readonly prefix = '',
  ) {}

  type: Model['type'] = (catalog) =>
    this.schema === this.model.schema && !this.prefix ? catalog.named(this.model.modelName) : undefined;

  stores: Model['stores'] = ({ source }) =>
    this.storedAs(source) !== undefined || this.referenceAt(source) !== undefined;

  get relations(): string[] {
    return Object.keys({ ...this.schema.paths, ...this.schema.virtuals }).filter((path) => this.referenceAt(path));
  }

  child(property: string): Level | undefined {
    const path = this.prefix + property;
    const target = this.targetOf(property);
    if (target) return new Level(target);
    const { schema } = own(this.schema.paths, path) ?? {};
    if (schema) return new Level(this.model, schema);
    return own(this.schema.nested, path) ? new Level(this.model, this.schema, `${path}.`) : undefined;
  }

  /** The name that the database has for a property, if it has it. */
  storedAs(property: string): string | undefined {
    const path = this.prefix + property;
    if (own(this.schema.paths, path) ?? own(this.schema.nested, path)) return property;
    return path === 'id' && own(this.schema.paths, '_id') ? '_id' : undefined;
  }

  /** `select: false`: loading it would show what the same query without a projection doesn't. */
  isHidden(property: string): boolean {
    return own(this.schema.paths, this.prefix + property)?.selected === false;
  }

  referenceAt(property: string): Options | undefined {
    const path = own(this.schema.paths, this.prefix + property) ?? own(this.schema.virtuals, this.prefix + property);
    return [path, path?.embeddedSchemaType, path?.caster]
      .map((type) => type?.options)
      .find((options) => options?.ref ?? options?.refPath);
  }

  private targetOf(property: string): MongooseModel | undefined {
    const ref = this.referenceAt(property)?.ref;
    if (typeof ref === 'string') return own(this.model.db.models, ref);
    return typeof ref === 'function' && 'modelName' in ref ? (ref as unknown as MongooseModel) : undefined;
  }
}

/** Gives the paths to load, or undefined for all of them, and adds the references to `populate`. */
function pathsOf(load: Load, level: Level, prefix: string, populate: MongoosePopulate[]): string[] | undefined {
  let whole = load.whole;
  const paths: string[] = [];
  for (const [property, below] of load.properties) {
    const stored = level.storedAs(property);
    const reference = level.referenceAt(property);
    const child = level.child(property);
    if (level.isHidden(property)) continue;

    // A reference with no policy of its own is sent as the id that it is.
    if (reference && (below.nested || below.properties.size > 0 || !stored)) {
      const { projection: select, populate: nested } = child ? project(below, child) : { projection: {}, populate: [] };
      if (typeof reference.foreignField === 'string' && Object.keys(select).length > 0)
        select[reference.foreignField] = 1;
      populate.push({ path: prefix + property, select, populate: nested });
      const key = stored ?? reference.localField;
      if (child && typeof key === 'string') paths.push(prefix + key);
      else whole = true;
    } else if (!stored) whole = true;
    else if (child && !reference)
      paths.push(...(pathsOf(below, child, `${prefix}${stored}.`, populate) ?? [prefix + stored]));
    else paths.push(prefix + stored);
  }
  if (whole) return undefined;
  return paths.length > 0 ? paths : [prefix + ((prefix && load.filler && level.storedAs(load.filler)) || '_id')];
}

function project(load: Load, level: Level): MongooseProjection {
  const populate: MongoosePopulate[] = [];
  const paths = pathsOf(load, level, '', populate) ?? [];
  return { projection: Object.fromEntries(paths.map((path) => [path, 1])), populate };
}

/** The projection and `populate` options that load what the response will send. */
export function toMongoose(fields: Fieldset, model: { modelName: string; schema: object }): MongooseProjection {
  const level = new Level(model as MongooseModel);
  return project(planLoad(fields, level), level);
}
