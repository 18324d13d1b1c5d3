import type { Class } from '../../utils.js';
import type { PolicyResolver } from '../../policy/index.js';
import type { LoadPlan } from '../plan/load-plan.js';
import { COLUMN, HIDDEN, type ModelProperty, type Model } from '../plan/model.js';
import { classOfForm, classOfNested } from './classes.js';
import {
  type DocumentClass,
  filtersItself,
  hasFindHook,
  hasGetter,
  hasLoadHook,
  isCode,
  isHidden,
  isModel,
  type MongooseModel,
  own,
  type PathOptions,
  pathOfId,
  readsDocument,
  type Schema,
  type SchemaPath,
  schemasIn,
  selectsForItself,
  withItems,
} from './schema.js';

/** One form that the records of a level can take: a schema or one of its discriminators. */
interface Variant {
  readonly schema: Schema;
  /** The dotted path of a nested object, with its last dot. */
  readonly prefix: string;
  readonly type?: Class;
  readonly modelName?: string;
  /** Mongoose applies `select: false` from the schema that is queried, not from its discriminators. */
  readonly hides: boolean;
}

/** A document, a subdocument or a nested object. */
export class Level implements Model {
  private constructor(
    private readonly variants: readonly Variant[],
    private readonly models: Record<string, MongooseModel>,
    private readonly policies: PolicyResolver,
  ) {}

  static of(model: MongooseModel, policies: PolicyResolver): Level {
    return new Level([], model.db.models, policies).documentsOf([model]);
  }

  get classes(): (Class | undefined)[] {
    return this.variants.map(({ type }) => type);
  }

  get hookedName(): string | undefined {
    return this.variants.find(({ schema }) => schemasIn(schema).some(hasLoadHook))?.modelName;
  }

  /** Its records are of several kinds, so a path of one may be unknown to another. */
  get isMixed(): boolean {
    return this.variants.length > 1;
  }

  get discriminatorKeys(): string[] {
    return this.variants.flatMap(({ schema, prefix }) => (prefix ? [] : (schema.discriminatorMapping?.key ?? [])));
  }

  member(property: string): ModelProperty | undefined {
    if (property.includes('.')) return undefined;
    const name = this.storedAs(property);
    if (this.variants.some((variant) => variant.hides && isHidden(pathOf(variant, name ?? property)))) return HIDDEN;

    const keyed = this.isMap(property);
    const references = this.referencesAt(property);
    if (references.length > 0) {
      const model = this.documentsOf(references.flatMap((options) => this.targetsOf(options)));
      const anyTarget = references.some(({ ref }) => typeof ref !== 'string' && !isModel(ref));
      return {
        kind: 'relation',
        model,
        holdsId: name !== undefined,
        idProperty: keyed ? undefined : '_id',
        keyed,
        anyTarget,
      };
    }
    const inside = this.variants.flatMap((variant) => this.variantsIn(variant, property));
    if (inside.length > 0) return { kind: 'embedded', model: this.with(inside), keyed };
    return name === undefined ? undefined : COLUMN;
  }

  complete(load: LoadPlan): void {
    const isDocument = load.member?.kind !== 'embedded';
    const wanted = [...load.columns, ...load.properties.keys()];
    load.hasUndeclaredReads ||=
      (isDocument ? this.holds(hasGetter) : load.whole && this.holds(({ options }) => isCode(options?.default))) ||
      wanted.some((property) => this.typesAt(property).some(({ options = {} }) => readsDocument(options))) ||
      [...load.properties.keys()].some((property) => this.virtualReadsDocument(property));
    for (const [property, below] of load.properties) below.whole ||= this.referencesAt(property).some(selectsForItself);
  }

  /** The name that the database has for a property, if it has it. */
  storedAs(property: string): string | undefined {
    const has = (name: string): boolean =>
      this.variants.some((variant) => pathOf(variant, name) ?? own(variant.schema.nested, variant.prefix + name));
    if (has(property)) return property;
    if (property !== 'id') return undefined;
    const [path, ...others] = new Set(this.variants.map(({ schema, prefix }) => (prefix ? '_id' : pathOfId(schema))));
    return path !== undefined && others.length === 0 && has(path) ? path : undefined;
  }

  /** Whether populating a reference can leave out documents whose ids it holds. */
  mayCut(property: string): boolean {
    const { holdsId, model } = this.member(property) ?? {};
    if (!holdsId) return false;
    return (
      this.referencesAt(property).some(filtersItself) ||
      (model as Level).variants.some(({ schema }) => hasFindHook(schema))
    );
  }

  referencesAt(property: string): PathOptions[] {
    return this.typesAt(property).flatMap(({ options }) => ((options?.ref ?? options?.refPath) ? options : []));
  }

  isMap(property: string): boolean {
    return this.variants.some((variant) => pathOf(variant, `${property}.$*`));
  }

  /** One subdocument, which may be null, and not a list of them. */
  isSingle(property: string): boolean {
    return this.variants.some((variant) => pathOf(variant, property)?.$isSingleNested);
  }

  /** Whether there is a `select: false` anywhere inside, which naming the whole in a projection would override. */
  get holdsHidden(): boolean {
    return this.holds(isHidden);
  }

  /** Whether any path inside, at any depth, passes a test. */
  private holds(test: (type: SchemaPath) => boolean): boolean {
    return this.variants.some(({ schema, prefix }) =>
      Object.entries(schema.paths).some(([path, type]) => {
        const inside = withItems(type).flatMap((item) => (item.schema ? schemasIn(item.schema) : []));
        return path.startsWith(prefix) && [type, ...inside.flatMap(({ paths }) => Object.values(paths))].some(test);
      }),
    );
  }

  /** Whether a dotted path is hidden, or is inside something that is. */
  hides(path: string): boolean {
    const [first = '', ...rest] = path.split('.');
    const member = this.member(first);
    if (member?.kind !== 'embedded') return member === HIDDEN;
    const inside = member.model as Level;
    return rest.length > 0 ? inside.hides(rest.join('.')) : inside.holdsHidden;
  }

  /** A virtual's getter is given the document. One in a nested object has its keys anywhere in the document. */
  private virtualReadsDocument(property: string): boolean {
    return this.variants.some(({ schema, prefix }) => {
      const virtual = own(schema.virtuals, prefix + property);
      return virtual !== undefined && (prefix !== '' || hasGetter(virtual));
    });
  }

  private typesAt(property: string): SchemaPath[] {
    return this.variants.flatMap((variant) => typesIn(variant, property));
  }

  private variantsIn(variant: Variant, property: string): Variant[] {
    const { schema, prefix, hides } = variant;
    const path = prefix + property;
    if (own(schema.nested, path)) {
      return [{ schema, prefix: `${path}.`, type: classOfNested(schema, path, this.policies), hides }];
    }
    const holder = typesIn(variant, property).find((type) => type.schema);
    const inner = holder && (holder.Constructor ?? (holder.caster as DocumentClass));
    return inner ? this.variantsOf(inner, hides) : [];
  }

  private variantsOf(base: DocumentClass, hides: boolean): Variant[] {
    return [base, ...Object.values(base.discriminators ?? {})].map((form) => ({
      schema: form.schema,
      prefix: '',
      modelName: isModel(form) ? form.modelName : undefined,
      type: classOfForm(form, this.policies),
      hides: hides && form === base,
    }));
  }

  /** Where each document chooses its own target, any model may be it, unless an `enum` lists them. */
  private targetsOf({ ref, refPath }: PathOptions): MongooseModel[] {
    if (isModel(ref)) return [ref];
    const names = typeof refPath === 'string' ? this.typesAt(refPath)[0]?.options?.enum : [ref];
    const named = Array.isArray(names) ? names.flatMap((name) => own(this.models, String(name)) ?? []) : [];
    return named.length > 0 ? named : Object.values(this.models);
  }

  private documentsOf(models: readonly MongooseModel[]): Level {
    return this.with([...new Set(models)].flatMap((model) => this.variantsOf(model, true)));
  }

  private with(variants: readonly Variant[]): Level {
    return new Level(variants, this.models, this.policies);
  }
}

function pathOf({ schema, prefix }: Variant, property: string): SchemaPath | undefined {
  return own(schema.paths, prefix + property);
}

/** A property's type or virtual, with the types of its items or of its map's values. */
function typesIn(variant: Variant, property: string): SchemaPath[] {
  const type = pathOf(variant, property) ?? own(variant.schema.virtuals, variant.prefix + property);
  return [...withItems(type), ...withItems(pathOf(variant, `${property}.$*`))];
}
