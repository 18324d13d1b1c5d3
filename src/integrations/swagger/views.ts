import { type Class, isObject, remember, toList } from '../../language.js';
import { type AllowList, type Audience, type Field, isComputed, type Policy } from '../../policy/index.js';
import { componentNameOf } from './models.js';
import { componentOf, flatten, partsOf, refTo, type Schema, type Schemas } from './schema.js';

const SCALARS = ['string', 'number', 'integer', 'boolean'];

export interface ViewSettings {
  readonly lens: Audience;
  readonly redacts: ((key: string) => boolean) | undefined;
  /** The app's own schemas. */
  readonly sources: Schemas;
  /** The classes behind them. */
  readonly classes: ReadonlyMap<string, Class>;
  /** The new document's schemas, which the views are added to under names that are free. */
  readonly components: Schemas;
  readonly nullSchema: Schema;
}

/** Rewrites response schemas to what one audience sees, and collects the components that they need. */
export class Views {
  private readonly names = new Map<unknown, Map<unknown, string>>();

  constructor(private readonly settings: ViewSettings) {}

  /** Data with no policy. Nothing in it is required, as a selection can leave anything out. */
  undeclared(schema: Schema): Schema {
    const name = componentOf(schema);
    const shape =
      this.shapeOfComponent(name) ??
      schema.allOf?.map((part) => this.shapeOfComponent(componentOf(part))).find(Boolean);
    if (shape) return this.declared(shape, schema);
    if (name !== undefined)
      return this.component(undefined, name, name, () => this.undeclared(this.settings.sources[name] ?? {}));

    const {
      required: _required,
      oneOf,
      discriminator: _discriminator,
      minItems: _minItems,
      ...copy
    } = withoutSamples(schema);
    const each = (parts: Schema[]): Schema[] => parts.map((part) => this.undeclared(part));
    if (schema.properties) {
      const sent = Object.entries(schema.properties).filter(([key]) => !this.settings.redacts?.(key));
      copy.properties = Object.fromEntries(sent.map(([key, property]) => [key, this.undeclared(property)]));
    }
    if (schema.items) copy.items = this.undeclared(schema.items);
    if (isObject(schema.additionalProperties)) copy.additionalProperties = this.undeclared(schema.additionalProperties);
    if (schema.allOf) copy.allOf = each(schema.allOf);
    // Sparse records can match several members.
    if (oneOf ?? schema.anyOf) copy.anyOf = each([...(oneOf ?? []), ...(schema.anyOf ?? [])]);
    return copy;
  }

  /** Records under a policy. The app's schema, if there is one, says whether it is one or many. */
  declared(policy: Policy, schema: Schema | undefined): Schema {
    const { nullSchema, lens, sources } = this.settings;
    const whole = flatten(schema, sources);
    const notes = schema?.description === undefined ? {} : { description: schema.description };
    const isNullable = whole.some((part) => part.nullable === true || toList(part.type).includes('null'));
    const orNull = (result: Schema): Schema => (isNullable ? { anyOf: [result, nullSchema], ...notes } : result);

    const list = whole.find((part) => part.items);
    const isOnlyList = list && !whole.some((part) => part.properties);
    if (isOnlyList) return orNull({ type: 'array', items: this.declared(policy, list.items), ...notes });
    if (schema && toList(schema.type).some((type) => SCALARS.includes(String(type)))) return schema;
    if (isObject(schema?.additionalProperties) && !schema.properties) {
      return orNull({
        type: 'object',
        additionalProperties: this.declared(policy, schema.additionalProperties),
        ...notes,
      });
    }

    const records = lens.classes.listsOf(policy).map((shape) => this.record(shape, schema));
    const one = records.length === 1 ? (records[0] as Schema) : { anyOf: records };
    const isKnownToBeOne = !list && whole.some((part) => part.properties ?? part.$ref);
    return isKnownToBeOne ? orNull(one) : { anyOf: [one, { type: 'array', items: one }, nullSchema], ...notes };
  }

  /** An envelope whose records sit at a path. */
  enveloped(policy: Policy, path: readonly string[], schema: Schema | undefined): Schema {
    const [head, ...rest] = path;
    if (head === undefined) return this.declared(policy, schema);
    if (schema?.items) return { type: 'array', items: this.enveloped(policy, path, schema.items) };

    const { [head]: inner, ...others } = this.propertiesOf(schema);
    const own = this.shapeOfComponent(componentOf(schema));
    const { properties } = own ? this.fieldsOf(own, others, []) : this.undeclared({ properties: others });
    return { type: 'object', properties: { ...properties, [head]: this.enveloped(policy, rest, inner) } };
  }

  private record(declared: AllowList, schema: Schema | undefined): Schema {
    const { lens, sources } = this.settings;
    const ownName = declared.type && componentNameOf(declared.type);
    const named = [schema, ...(schema ? partsOf(schema) : [])].map(componentOf).filter((name) => name !== undefined);
    const name =
      named.find((candidate) => candidate === ownName) ?? (named.length === 1 ? named[0] : undefined) ?? ownName;
    const type = this.classOfComponent(name);
    const shape = type ? lens.classes.narrow(declared, type) : declared;

    const isInline = schema !== undefined && [schema, ...partsOf(schema)].some((part) => part.properties);
    const described = [
      ownName === undefined ? undefined : refTo(ownName),
      isInline || name === undefined ? schema : refTo(name),
    ];
    const wanted = name ?? shape.name.replace(/[^\w.-]/g, '_').replace(/^./, (first) => first.toUpperCase());
    return this.component(shape, isInline ? schema : name, wanted, () => {
      const required = described.flatMap((one) => flatten(one, sources)).flatMap((part) => part.required ?? []);
      return this.fieldsOf(
        shape,
        Object.assign({}, ...described.map((one) => this.propertiesOf(one))) as Schemas,
        required,
      );
    });
  }

  private fieldsOf(shape: AllowList, properties: Schemas, required: readonly string[]): Schema {
    const { lens: audience } = this.settings;
    const { classes: catalog } = audience;
    const undeclaredKeys = Object.keys(properties).filter((key) => !shape.fields.some((field) => field.name === key));
    const ownKeys = undeclaredKeys.flatMap((key) => shape.open?.fieldFor(key) ?? []);
    const visible = [...ownKeys, ...shape.fields].filter((field) => audience.settle(field.allow) !== false);

    const keyOf = (field: Field): string =>
      !isComputed(field) && Object.hasOwn(properties, field.source) ? field.source : field.name;
    const entries = visible.map((field): [string, Schema] => {
      const source = Object.hasOwn(properties, keyOf(field)) ? properties[keyOf(field)] : undefined;
      const nested = catalog.nestedIn(field);
      return [field.name, nested ? this.declared(nested, source) : this.undeclared(source ?? {})];
    });
    const sure = visible.filter(
      (field) => field.always && audience.settle(field.allow) === true && required.includes(keyOf(field)),
    );
    return {
      type: 'object',
      properties: Object.fromEntries(entries),
      ...(sure.length > 0 && { required: sure.map(({ name }) => name) }),
    };
  }

  private propertiesOf(schema: Schema | undefined): Schemas {
    return Object.assign({}, ...flatten(schema, this.settings.sources).map((part) => part.properties)) as Schemas;
  }

  /** Names the component before building it, which is what lets a policy refer to itself. */
  private component(shape: AllowList | undefined, source: unknown, wanted: string, build: () => Schema): Schema {
    const names = remember(this.names, shape, () => new Map<unknown, string>());
    const known = names.get(source);
    if (known !== undefined) return refTo(known);

    const { components } = this.settings;
    let name = wanted;
    for (let count = 1; name in components; count++) {
      name = `${wanted}Response${count > 1 ? count : ''}`;
    }
    names.set(source, name);
    components[name] = {};
    components[name] = build();
    return refTo(name);
  }

  private classOfComponent(name: string | undefined): Class | undefined {
    return name === undefined ? undefined : this.settings.classes.get(name);
  }

  private shapeOfComponent(name: string | undefined): AllowList | undefined {
    const type = this.classOfComponent(name);
    return type && this.settings.lens.classes.policyOf(type);
  }
}

/** A sample of an object may hold any of its fields. */
function withoutSamples(schema: Schema): Schema {
  const isSample = (keyword: string): boolean =>
    ['example', 'examples', 'default'].includes(keyword) && isObject(schema[keyword]);
  return Object.fromEntries(Object.entries(schema).filter(([keyword]) => !isSample(keyword)));
}
