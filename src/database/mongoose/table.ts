// Describes a document, a subdocument or a nested object to the finders' conditions.
import type { PolicyResolver } from '../../policy/index.js';
import { remember } from '../../utils.js';
import {
  type Column,
  type Condition,
  type Embedded,
  negate,
  or,
  type Relation,
  type Table,
  test,
  type Value,
} from '../conditions/index.js';
import { accessProblemOf, columnOf, type DocumentColumn, hasEmptyDefault } from './columns.js';
import { type Join, joinOfPath, joinOfVirtual } from './joins.js';
import type { DocumentClass, MongooseModel, SchemaPath } from './mongoose.js';
import { hasFindHook, isReference, own, withItems } from './schema.js';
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

/** A reference or a virtual. */
export interface Reference extends Relation {
  readonly join: Join;
  /** The model whose documents hold it, if only inside a subdocument. */
  readonly holder: MongooseModel;
}

export interface Subdocuments extends Relation {
  /** Mongoose makes an empty subdocument for a document that lacks it. */
  readonly existsIfUnset: boolean;
}

type Property = DocumentColumn | Reference | Subdocuments;

/** A variant, and the condition that its records match. */
type Form = Variant & { readonly where: Condition };

function formsOf(base: DocumentClass, policies: PolicyResolver): Form[] {
  const key = base.schema.discriminatorMapping?.key ?? '';
  const wheres = Object.entries(base.discriminators ?? {}).map(([name, { schema }]) => {
    // Mongoose picks the discriminator by the key as it is stored, whether that is its name or its value.
    const column = { ...columnOf(key, own(schema.paths, key) as SchemaPath), fallback: undefined };
    const value = schema.discriminatorMapping?.value as Value;
    return test(column, 'in', typeof value === 'string' ? [...new Set([name, value])] : [value]);
  });
  const all = [negate(or(wheres)), ...wheres];
  return variantsOf(base, policies).map((variant, index) => ({ ...variant, where: all[index] as Condition }));
}

/** The property that a name stands for in one variant, if that has it. */
function storedNameOf(variant: Variant, name: string): string | undefined {
  if (pathOf(variant, name) ?? isNested(variant, name)) return name;
  const virtual = virtualOf(variant, name);
  if (isReference(virtual?.options)) return name;
  const stored = virtual && (name === 'id' ? idNameOf(variant) : aliasedBy(variant, name));
  return stored !== undefined && pathOf(variant, stored) ? stored : undefined;
}

/** Discriminators have copies of their base's paths, so they are compared by what a query relies on. */
function areAlike(one: readonly SchemaPath[], other: readonly SchemaPath[]): boolean {
  const traitsOf = (types: readonly SchemaPath[]): unknown[] =>
    types.flatMap(({ instance, schema, selected, getters, enumValues, options = {} }) => {
      const { ref, refPath, localField, foreignField, justOne, match } = options;
      const texts = [options.default, enumValues, localField, foreignField].map(String);
      return [instance, schema?.obj, selected, getters?.length, ref, refPath, justOne, JSON.stringify(match), ...texts];
    });
  const [traits, others] = [traitsOf(one), traitsOf(other)];
  return traits.length === others.length && traits.every((trait, index) => trait === others[index]);
}

/** What Mongoose's `populate` loads, and no condition can test. */
const opaqueAt = (path: string, reason: string): Column => ({
  kind: 'column',
  path,
  type: 'other',
  nullable: true,
  problem: reason,
  opaque: reason,
});

/** It is made for each query, since an app can add a discriminator or a model at any time. */
export class DocumentTable implements Table {
  private readonly properties = new Map<string, Column | Relation | Embedded | undefined>();

  private constructor(
    readonly name: string,
    private readonly forms: readonly Form[],
    /** The model of the documents, or of those that the records are embedded in. */
    readonly model: MongooseModel,
    private readonly policies: PolicyResolver,
    private readonly isEmbedded: boolean,
  ) {}

  static of(model: MongooseModel, policies: PolicyResolver): DocumentTable {
    return new DocumentTable(model.modelName, formsOf(model, policies), model, policies, false);
  }

  get classes(): Table['classes'] {
    return this.forms;
  }

  /** MongoDB gives every document an `_id`, which can be sorted even if it is an object. */
  get primaryKey(): Column[] {
    return this.isEmbedded ? [] : [{ kind: 'column', path: '_id', type: 'other', nullable: false }];
  }

  property(name: string): Column | Relation | Embedded | undefined {
    // A dotted name would find the path of a nested object, or of a Map's values.
    return name.includes('.') ? undefined : remember(this.properties, name, () => this.describe(name));
  }

  private describe(name: string): Column | Relation | Embedded | undefined {
    const holders = this.forms.filter((form) => storedNameOf(form, name) !== undefined);
    const [first] = holders;
    if (!first) return undefined;
    if (holders.every((form) => isNested(form, name))) {
      const forms = this.forms.map((form) => ({ ...nestedVariantOf(form, name, this.policies), where: form.where }));
      return { kind: 'embedded', target: this.embedded(name, forms) };
    }

    const stored = storedNameOf(first, name) as string;
    const isAlike = (form: Form): boolean =>
      form === first ||
      (storedNameOf(form, name) === stored && areAlike(typesIn(first, stored), typesIn(form, stored)));
    if (!holders.every(isAlike)) return opaqueAt(first.prefix + name, 'differs between discriminators');
    const property = this.describeIn(first, stored);
    return holders.length === this.forms.length
      ? property
      : { ...property, heldOn: or(holders.map(({ where }) => where)) };
  }

  private describeIn(form: Form, name: string): Column | Property {
    const path = form.prefix + name;
    const type = pathOf(form, name);
    if (!type) {
      const virtual = virtualOf(form, name) as SchemaPath;
      const join = joinOfVirtual(form.schema, virtual, this.model.db);
      return typeof join === 'string' ? opaqueAt(path, join) : this.referenceOf(path, join, !virtual.options?.justOne);
    }
    if (type.instance === 'Map') return opaqueAt(path, 'is a Map');

    const types = withItems(type);
    if (types.filter((one) => one.$isMongooseArray).length > 1) return opaqueAt(path, 'is a list of lists');
    const holdsIds = types.some(({ options }) => isReference(options));
    const subdocuments = subdocumentClassOf(types);
    if (subdocuments) {
      return holdsIds
        ? opaqueAt(path, 'is a subdocument with a ref')
        : this.subdocumentsOf(name, path, type, subdocuments);
    }

    const column = columnOf(path, type);
    if (!holdsIds) return column;
    const join = joinOfPath(column, type, this.model.db);
    if (typeof join === 'string') return { ...column, opaque: join };
    return { ...this.referenceOf(path, join, column.isList === true), column, presence: column };
  }

  private referenceOf(path: string, join: Join, many: boolean): Reference {
    const { modelName, schema } = join.model;
    return {
      kind: 'relation',
      path,
      many,
      target: DocumentTable.of(join.model, this.policies),
      problem: hasFindHook(schema) ? `leads to ${modelName}, whose find hooks can't run inside a condition` : undefined,
      join,
      holder: this.model,
    };
  }

  private subdocumentsOf(name: string, path: string, type: SchemaPath, base: DocumentClass): Column | Subdocuments {
    const isUnsettable = type.defaultValue === undefined;
    const isEmptyIfUnset = hasEmptyDefault(type);
    const hasOtherDefault = !isUnsettable && !isEmptyIfUnset && type.defaultValue !== null;
    const problem = accessProblemOf(type) ?? (hasOtherDefault ? "has a default that isn't empty" : undefined);
    if (problem) return opaqueAt(path, problem);
    const many = type.$isMongooseArray === true;
    return {
      kind: 'relation',
      path,
      many,
      target: this.embedded(name, formsOf(base, this.policies)),
      isSubdocument: true,
      presence: { kind: 'column', path, type: 'other', nullable: true, canBeUnset: isUnsettable },
      existsIfUnset: isEmptyIfUnset && !many,
    };
  }

  private embedded(name: string, forms: readonly Form[]): DocumentTable {
    return new DocumentTable(`${this.name}.${name}`, forms, this.model, this.policies, true);
  }
}
