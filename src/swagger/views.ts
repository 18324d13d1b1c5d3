import type { FieldsetNode, Plan, PlanEntry } from '../fieldset/index.js';
import { type Audience, type Field, isComputed, type Mask } from '../policy/index.js';
import { type Class, isObject } from '../utils.js';
import type { ResponseSchemas } from './components.js';
import { componentNameOf, describedClassOf } from './models.js';
import {
  admitsNull,
  alternativesOf,
  componentOf,
  COUNT,
  flatten,
  isScalar,
  propertiesOf,
  refTo,
  requiring,
  type Schema,
  type Schemas,
  targetOf,
  unionOf,
} from './schema.js';
import { loosened } from './undeclared.js';

/** What becomes of a hidden record. It is null in a field. It is absent from a list, and at the root it is a 404. */
export type Hidden = 'null' | 'absent';

/** Gives the schema of an entry's value from the app's own. */
type ViewOfEntry = (entry: PlanEntry, source: Schema | undefined) => Schema;

export interface ViewSettings {
  readonly schemas: ResponseSchemas;
  /** The classes behind the app's own schemas. */
  readonly classes: ReadonlyMap<string, Class>;
  /** Whether the option `redact` drops a key. An audience belongs to one engine, and so to one set of options. */
  readonly redacts: (key: string, audience: Audience) => boolean;
  /** OpenAPI 3.0 has no `null` type, and no tuples. */
  readonly isVersion30: boolean;
}

const isList = (schema: Schema): boolean => schema.items !== undefined || schema.type === 'array';

/** Rewrites the app's schemas to what a fieldset sends. */
export class Views {
  readonly sources: Schemas;
  private readonly nullSchema: Schema;

  constructor(readonly settings: ViewSettings) {
    this.sources = settings.schemas.all;
    this.nullSchema = settings.isVersion30 ? { type: 'object', nullable: true, enum: [null] } : { type: 'null' };
  }

  /** The view of the value at a node. Where the app has no schema for records, they may be one, many or null. */
  of(given: FieldsetNode, schema: Schema | undefined, hidden: Hidden = 'null'): Schema {
    const node = this.nodeOf(given, schema);
    if (!node.policy) return this.undeclared(node, schema ?? {}, hidden);

    const alternatives = schema ? alternativesOf(schema, this.sources) : [];
    const isRecord = (one: Schema): boolean =>
      flatten(one, this.sources).some((part) => part.properties ?? part.$ref) &&
      !isScalar(targetOf(one, this.sources) ?? one);
    const records = alternatives.filter(isRecord);
    const others = schema ? alternatives.filter((one) => !isRecord(one)) : [{}];
    const views = [
      ...(records.length > 0 ? this.records(node, records, hidden) : []),
      ...others.flatMap((one) => this.collection(node, one, hidden)),
      ...(flatten(schema, this.sources).some(admitsNull) ? [this.nullSchema] : []),
    ];
    return withNotes(unionOf(views), schema);
  }

  /** The view of a value that no selection reaches, such as an envelope's. What has no policy keeps its required keys. */
  withoutSelection(given: FieldsetNode, schema: Schema, hidden: Hidden = 'null'): Schema {
    const node = this.nodeOf(given, schema);
    return node.policy ? this.of(given, schema, hidden) : this.undeclared(node, schema, hidden, false);
  }

  /** Whether a value that is one record may be hidden. */
  mayHide(given: FieldsetNode, schema: Schema | undefined): boolean {
    const singles = schema ? alternativesOf(schema, this.sources).filter((one) => !isList(one)) : [undefined];
    return singles.some((one) => this.plansOf(this.nodeOf(given, one), one).some(({ allow }) => allow !== true));
  }

  /** The node of a schema's value. If no policy is declared there, that of the schema's class holds. */
  nodeOf(node: FieldsetNode, schema: Schema | undefined): FieldsetNode {
    if (node.policy) return node.everything;
    const types = [schema, ...(schema?.allOf ?? [])].flatMap((part) => this.classOf(part) ?? []);
    const type = types.find((one) => node.audience.policies.policyOf(one));
    return (type ? node.under(type) : node).everything;
  }

  plansOf(node: FieldsetNode, schema: Schema | undefined): Plan[] {
    return node.plans.map(({ policy }) => node.planOf(policy, this.classOf(schema)));
  }

  classOf(schema: Schema | undefined): Class | undefined {
    const name = componentOf(schema);
    return name === undefined ? undefined : this.settings.classes.get(name);
  }

  /** A record's schema in full. Its types come from the policy's class, and then from `schema`. */
  fieldsOf(plan: Plan, schema: Schema | undefined, view: ViewOfEntry): Schema {
    const { policy } = plan;
    const type = describedClassOf(policy);
    const described: Schema = { allOf: [type ? refTo(componentNameOf(type)) : {}, schema ?? {}] };
    const properties = propertiesOf(described, this.sources);
    const requiredByApp = flatten(described, this.sources).flatMap((part) => part.required ?? []);

    // A class-transformer class also sends the properties that its policy doesn't list.
    const ownKeys = [...properties.keys()].filter((key) => !policy.fields.some(({ name }) => name === key));
    const ownFields = ownKeys.flatMap((key) => policy.open?.fieldFor(key) ?? []);
    const entries = [...ownFields.flatMap((field) => plan.entryOf(field) ?? []), ...plan.entries];
    const keyOf = (field: Field): string =>
      !isComputed(field) && properties.has(field.source) ? field.source : field.name;
    const schemaOf = (entry: PlanEntry): Schema => {
      const source = properties.get(keyOf(entry.field)) ?? (entry.field.count && COUNT);
      const real = entry.masks.some(({ allow }) => allow === false) ? [] : [view(entry, source)];
      if (entry.masks.length === 0) return real[0] as Schema;
      return withNotes(unionOf([...real, ...entry.masks.map((mask) => this.mask(mask))]), source);
    };
    // A selection or a rule can leave out any other field.
    const required = entries.filter(
      ({ field, allow, masks }) =>
        field.always && allow === true && masks.length === 0 && requiredByApp.includes(keyOf(field)),
    );
    return {
      type: 'object',
      properties: Object.fromEntries(entries.map((entry) => [entry.field.name, schemaOf(entry)])),
      ...(required.length > 0 && { required: required.map(({ field }) => field.name) }),
    };
  }

  /** The views of the plans that can be sent, and null where a hidden record leaves one. */
  orHidden(plans: readonly Plan[], hidden: Hidden, view: (plan: Plan, index: number) => Schema): Schema[] {
    const views = plans.flatMap((plan, index) => (plan.allow === false ? [] : [view(plan, index)]));
    return hidden === 'null' && plans.some(({ allow }) => allow !== true) ? [...views, this.nullSchema] : views;
  }

  private undeclared(node: FieldsetNode, schema: Schema, hidden: Hidden, isSelectable = true): Schema {
    const { $ref: _ref, ...own } = schema;
    const name = componentOf(schema);
    const view = (part: Schema, where = hidden): Schema =>
      isSelectable ? this.of(node, part, where) : this.withoutSelection(node, part, where);
    const { undeclaredKeys = Object.keys } = node.audience.policies.transformer;
    const sends = (key: string): boolean =>
      !this.settings.redacts(key, node.audience) && undeclaredKeys({ [key]: true }).length > 0;
    if (name === undefined) return requiring(loosened(schema, view, sends), isSelectable ? [] : schema.required);
    const build = (): Schema => view(targetOf(schema, this.sources) ?? {}, 'null');
    const reference = this.settings.schemas.refer(node, `${name} ${isSelectable}`, name, build);
    return { ...view(own), ...(isSelectable ? reference : this.settings.schemas.nameLast(reference)) };
  }

  /** A list or a Map of records, a scalar in their place, or something that the app left open. */
  private collection(node: FieldsetNode, schema: Schema, hidden: Hidden): Schema[] {
    if (isScalar(targetOf(schema, this.sources) ?? schema)) return [this.undeclared(node.undeclared, schema, hidden)];
    if (isList(schema) && schema.items && Object.keys(schema.items).length > 0)
      return [{ type: 'array', items: this.of(node, schema.items, 'absent') }];
    if (isObject(schema.additionalProperties))
      return [{ type: 'object', additionalProperties: this.of(node, schema.additionalProperties) }];
    const many: Schema = { type: 'array', items: unionOf(this.records(node, [], 'absent')) };
    return isList(schema) ? [many] : [...this.records(node, [], 'absent'), many, this.nullSchema];
  }

  /**
   * The views of the records at a node, which may be under any policy of a `oneOf`. Each policy takes its types from
   * the schema of its own class if the app lists that, and otherwise from those that no other policy's class has.
   */
  private records(node: FieldsetNode, schemas: readonly Schema[], hidden: Hidden): Schema[] {
    const kinds = node.plans;
    return kinds.flatMap(({ policy }) => {
      const own = policy.type && refTo(componentNameOf(policy.type));
      const listed = schemas.filter((one) => kinds.length > 1 && own && componentOf(one) === componentOf(own));
      const ofNoOtherKind = schemas.filter(
        (one) =>
          kinds.length === 1 || !kinds.some((kind) => kind.policy.type && kind.policy.type === this.classOf(one)),
      );
      const sources = [listed, ofNoOtherKind].find((some) => some.length > 0) ?? [own];
      const plans = sources.map((source) => node.planOf(policy, this.classOf(source)));
      // What `pickFields` shows of a class leaves the class's name to its whole policy.
      const isPicked = !policy.type && describedClassOf(policy) !== undefined;
      return this.orHidden(plans, hidden, (plan, index) => {
        const reference = this.record(plan, sources[index]);
        return isPicked ? this.settings.schemas.nameLast(reference) : reference;
      });
    });
  }

  private record(plan: Plan, schema: Schema | undefined): Schema {
    const { type, name } = plan.policy;
    const ofPolicy = name.replace(/[^\w.-]/g, '_').replace(/^./, (first) => first.toUpperCase());
    const wanted = componentOf(schema) || (type && componentNameOf(type)) || ofPolicy;
    return this.settings.schemas.refer(plan, componentOf(schema) ?? schema, wanted, () =>
      this.fieldsOf(plan, schema, ({ below }, source) => this.of(below, source)),
    );
  }

  private mask({ otherwise }: Mask): Schema {
    if (otherwise === null) return this.nullSchema;
    const type = typeof otherwise;
    // What a function gives can't be known.
    return type === 'string' || type === 'number' || type === 'boolean' ? { type, enum: [otherwise] } : {};
  }
}

/** Carries the description and the deprecation of the app's schema over to its view. */
function withNotes(view: Schema, { description, deprecated }: Schema = {}): Schema {
  if (description === undefined && deprecated === undefined) return view;
  // OpenAPI 3.0 ignores what stands beside a reference.
  return { ...(view.$ref ? { allOf: [view] } : view), description, deprecated };
}
