// Describes a document, a subdocument or a nested object to the planner, which works out what to load of it.
import type { PolicyResolver } from '../../policy/index.js';
import type { Class } from '../../utils.js';
import type { LoadPlan } from '../plan/load-plan.js';
import { COLUMN, HIDDEN, type Model, type ModelProperty } from '../plan/model.js';
import type { Connection, MongooseModel, PathOptions, SchemaPath } from './mongoose.js';
import {
  filtersItself,
  hasFindHook,
  hasGetter,
  hasLoadHook,
  isCode,
  isHidden,
  isModel,
  isReference,
  own,
  readsDocument,
  schemasIn,
  selectsForItself,
  targetOf,
  withItems,
} from './schema.js';
import {
  aliasedBy,
  idNameOf,
  isNested,
  nestedVariantOf,
  pathOf,
  subdocumentClassOf,
  typesIn,
  type Variant,
  variantsOf,
  virtualOf,
} from './variants.js';

export class DocumentModel implements Model {
  private constructor(
    private readonly variants: readonly Variant[],
    private readonly connection: Connection,
    private readonly policies: PolicyResolver,
  ) {}

  static of(model: MongooseModel, policies: PolicyResolver): DocumentModel {
    return new DocumentModel(variantsOf(model, policies), model.db, policies);
  }

  get classes(): (Class | undefined)[] {
    return this.variants.map(({ type }) => type);
  }

  get hookedName(): string | undefined {
    return this.variants.find(({ schema }) => schemasIn(schema).some(hasLoadHook))?.modelName;
  }

  /** A path of one variant may be unknown to another. */
  get hasSeveralVariants(): boolean {
    return this.variants.length > 1;
  }

  get discriminatorKeys(): string[] {
    return this.variants.flatMap(({ schema, prefix }) => (prefix ? [] : (schema.discriminatorMapping?.key ?? [])));
  }

  /** Whether there is a `select: false` anywhere inside, which naming the whole in a projection would override. */
  get holdsHidden(): boolean {
    return this.holds(isHidden);
  }

  member(property: string): ModelProperty | undefined {
    if (property.includes('.')) return undefined;
    const name = this.storedAs(property);
    const hidesIt = (variant: Variant): boolean => variant.appliesSelect && isHidden(pathOf(variant, name ?? property));
    if (this.variants.some(hidesIt)) return HIDDEN;

    const keyed = this.isMap(property);
    const references = this.referencesAt(property);
    if (references.length > 0) {
      const targets = new Set(references.flatMap((options) => this.targetsOf(options)));
      return {
        kind: 'relation',
        model: this.with([...targets].flatMap((target) => variantsOf(target, this.policies))),
        holdsId: name !== undefined,
        idProperty: keyed ? undefined : '_id',
        keyed,
        anyTarget: references.some(({ ref }) => typeof ref !== 'string' && !isModel(ref)),
      };
    }
    const inside = this.variants.flatMap((variant) => this.variantsIn(variant, property));
    if (inside.length > 0) return { kind: 'embedded', model: this.with(inside), keyed };
    return name === undefined ? undefined : COLUMN;
  }

  complete(load: LoadPlan): void {
    load.hasUndeclaredReads ||= this.runsCodeOnDocument(load);
    for (const [property, below] of load.properties) below.whole ||= this.referencesAt(property).some(selectsForItself);
  }

  /** The name that the database has for a property, if it has it. */
  storedAs(property: string): string | undefined {
    const isStored = (name: string): boolean =>
      this.variants.some((variant) => pathOf(variant, name) ?? isNested(variant, name));
    if (isStored(property)) return property;
    const [name, ...others] = new Set(
      this.variants.map((variant) => (property === 'id' ? idNameOf(variant) : aliasedBy(variant, property))),
    );
    return name !== undefined && others.length === 0 && isStored(name) ? name : undefined;
  }

  /** Whether populating a reference can leave out documents whose ids it holds. */
  mayLeaveOut(property: string): boolean {
    const { holdsId, model } = this.member(property) ?? {};
    if (!holdsId) return false;
    const isHooked = (model as DocumentModel).variants.some(({ schema }) => hasFindHook(schema));
    return isHooked || this.referencesAt(property).some(filtersItself);
  }

  referencesAt(property: string): PathOptions[] {
    return this.typesAt(property)
      .map(({ options }) => options)
      .filter(isReference);
  }

  isMap(property: string): boolean {
    return this.variants.some((variant) => pathOf(variant, `${property}.$*`));
  }

  /** One subdocument, which may be null, and not a list of them. */
  isSingle(property: string): boolean {
    return this.variants.some((variant) => pathOf(variant, property)?.$isSingleNested);
  }

  /** Whether a dotted path has `select: false`, is inside something that has, or holds something that has. */
  hides(path: string): boolean {
    const [first = '', ...rest] = path.split('.');
    const member = this.member(first);
    if (member?.kind !== 'embedded') return member === HIDDEN;
    const inside = member.model as DocumentModel;
    return rest.length > 0 ? inside.hides(rest.join('.')) : inside.holdsHidden;
  }

  /** Whether Mongoose gives the document to a getter, a default or another function of the app's, which may read any of it. */
  private runsCodeOnDocument(load: LoadPlan): boolean {
    // A getter inside an embedded record has been counted for the document around it.
    const isEmbedded = load.member?.kind === 'embedded';
    if (!isEmbedded && this.holds(hasGetter)) return true;
    if (isEmbedded && load.whole && this.holds(({ options }) => isCode(options?.default))) return true;

    const records = [...load.properties.keys()];
    const types = [...load.columns, ...records].flatMap((property) => this.typesAt(property));
    return types.some(({ options = {} }) => readsDocument(options)) || records.some((one) => this.isCodedVirtual(one));
  }

  /** A virtual's getter is given the document. One in a nested object has its keys anywhere in the document. */
  private isCodedVirtual(property: string): boolean {
    return this.variants.some((variant) => {
      const virtual = virtualOf(variant, property);
      return virtual !== undefined && (variant.prefix !== '' || hasGetter(virtual));
    });
  }

  /** Whether any path inside, at any depth, passes a test. */
  private holds(test: (type: SchemaPath) => boolean): boolean {
    const holdsInside = ({ schema }: SchemaPath): boolean =>
      schema !== undefined && schemasIn(schema).some(({ paths }) => Object.values(paths).some(test));
    return this.variants.some(({ schema, prefix }) =>
      Object.entries(schema.paths).some(
        ([path, type]) => path.startsWith(prefix) && (test(type) || withItems(type).some(holdsInside)),
      ),
    );
  }

  private typesAt(property: string): SchemaPath[] {
    return this.variants.flatMap((variant) => {
      // The default of an `_id` never runs for a document that was loaded.
      const aliased = property === 'id' ? undefined : aliasedBy(variant, property);
      return typesIn(variant, aliased ?? property);
    });
  }

  private variantsIn(variant: Variant, property: string): Variant[] {
    if (isNested(variant, property)) return [nestedVariantOf(variant, property, this.policies)];
    const subdocuments = subdocumentClassOf(typesIn(variant, property));
    return subdocuments ? variantsOf(subdocuments, this.policies, variant.appliesSelect) : [];
  }

  /** Where each document chooses its own target, any model may be it, unless an `enum` lists them. */
  private targetsOf(options: PathOptions): MongooseModel[] {
    const target = targetOf(options, this.connection);
    if (target) return [target];
    const { models } = this.connection;
    const names = typeof options.refPath === 'string' ? this.typesAt(options.refPath)[0]?.options?.enum : undefined;
    const named = Array.isArray(names) ? names.flatMap((name) => own(models, String(name)) ?? []) : [];
    return named.length > 0 ? named : Object.values(models);
  }

  private with(variants: readonly Variant[]): DocumentModel {
    return new DocumentModel(variants, this.connection, this.policies);
  }
}
