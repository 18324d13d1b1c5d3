import type { FieldsetNode } from '../fieldset/index.js';
import { fieldOfProperty, type ResolvedPolicy } from '../policy/index.js';
import { lineage } from '../utils.js';
import { describedClassOf } from './models.js';
import { pageAround } from './page.js';
import {
  alternativesOf,
  componentOf,
  isScalar,
  propertiesOf,
  requiredOf,
  requiring,
  type Schema,
  unionOf,
} from './schema.js';
import type { Hidden, Views } from './views.js';

type Path = readonly string[];

/** One form that a reply can take: a member of the app's schema, and the path of the records in it. */
interface Form {
  readonly schema: Schema | undefined;
  /** The key that an interceptor puts the filtered reply under, if any. */
  readonly wrapper: Path;
  readonly path: Path;
}

interface EnvelopeOptions {
  /** The route's `at`. The first path that a reply has is the one that counts. */
  readonly paths: readonly Path[];
  /** Whether a selection can leave out fields of the records. */
  readonly isSelectable: boolean;
  /** The reply is a page, whose envelope is known without the app's describing it. */
  readonly isPage: boolean;
}

const isIndex = (key: string): boolean => /^\d+$/.test(key);

/** Rewrites the schema of a whole reply, whose records may sit inside an envelope. */
export class Envelope {
  /** The view of the records in the reply that was last rewritten, whatever is around them. */
  recordsView: Schema = {};

  constructor(
    private readonly views: Views,
    /** The node of the records. What is around them is undeclared data. */
    private readonly records: FieldsetNode,
    private readonly options: EnvelopeOptions,
  ) {}

  view(given: Schema | undefined): Schema {
    const forms = this.formsOf(given);
    if (forms.every(({ wrapper, path }) => wrapper.length + path.length === 0)) {
      if (given && !this.options.isSelectable) return this.views.withoutSelection(this.records, given, 'absent');
      return this.views.of(this.records, given, 'absent');
    }
    const root = this.records.undeclared;
    return unionOf(forms.map(({ schema, wrapper, path }) => this.along(root, [...wrapper, ...path], schema, 'absent')));
  }

  /** Whether the reply may be one record that is hidden. */
  mayBeHidden(given: Schema | undefined): boolean {
    return this.formsOf(given).some(
      ({ schema, wrapper: [key], path }) =>
        path.length === 0 && this.views.mayHide(this.records, key === undefined ? schema : this.below(schema, key)),
    );
  }

  /** Each member of the app's schema with the path that it has, or with all of them where it has none. */
  private formsOf(given: Schema | undefined): Form[] {
    const everyPath = (schemaAt: (path: Path) => Schema | undefined): Form[] =>
      this.options.paths.map((path) => ({ schema: schemaAt(path), wrapper: [], path }));
    const { isPage } = this.options;
    if (!given) return everyPath(() => (isPage ? this.pageOf({}) : undefined));

    return alternativesOf(given, this.views.sources).flatMap((schema): Form | Form[] => {
      const path = isScalar(schema) ? [] : this.options.paths.find((one) => this.has(schema, one));
      const wrapped = path?.length ? undefined : this.wrapped(schema);
      if (wrapped) return wrapped;
      if (path) return { schema, wrapper: [], path };
      // An app may describe just the records, as `at` says where they are.
      if (isPage) return everyPath(() => this.pageOf(schema));
      const around = (inner: Schema, key: string): Schema => ({ properties: { [key]: inner } });
      return everyPath((one) => (this.holdsRecords(schema) ? one.reduceRight(around, schema) : schema));
    });
  }

  /** A page of the records that the app described, be it as a list, as one record or not at all. */
  private pageOf(schema: Schema): Schema {
    if (schema.items) return pageAround(schema);
    return pageAround(this.describesRecords(schema) ? { type: 'array', items: schema } : { type: 'array' });
  }

  /** Whether it is of the policy's class, or has one of the policy's fields. */
  private describesRecords(schema: Schema): boolean {
    const isField = (key: string): boolean =>
      this.records.plans.some(({ policy }) => fieldOfProperty({ ...policy, open: undefined }, key));
    return this.holdsRecords(schema) || [...propertiesOf(schema, this.views.sources).keys()].some(isField);
  }

  /** An interceptor may wrap the reply, as in `{ data }`. The app's schema then has none of the policy's fields. */
  private wrapped(schema: Schema): Form | undefined {
    if (this.describesRecords(schema)) return undefined;
    return [...propertiesOf(schema, this.views.sources)].flatMap(([key, inner]) => {
      const path = this.options.paths.find((one) => (one.length > 0 ? this.has(inner, one) : this.holdsRecords(inner)));
      return path ? [{ schema, wrapper: [key], path }] : [];
    })[0];
  }

  /** Whether it is the schema of the policy's class, or of a list of that. */
  private holdsRecords(schema: Schema): boolean {
    const types = alternativesOf(schema, this.views.sources).flatMap(
      (one) => this.views.classOf(one.items ?? one) ?? [],
    );
    const classes = types.flatMap(lineage);
    return this.records.plans.some(({ policy }) => classes.some((type) => type === describedClassOf(policy)));
  }

  /** Whether the schema has something at that path. */
  private has(schema: Schema | undefined, [head, ...rest]: Path): boolean {
    if (!schema || head === undefined) return schema !== undefined;
    return alternativesOf(schema, this.views.sources).some((one) => {
      if (!one.items && !one.prefixItems) return this.has(this.below(one, head), rest);
      return isIndex(head) || this.has(one.items, [head, ...rest]);
    });
  }

  private below(schema: Schema | undefined, key: string): Schema | undefined {
    return propertiesOf(schema, this.views.sources).get(key);
  }

  /** The view of a schema that has the records at the end of `path`. */
  private along(given: FieldsetNode, path: Path, schema: Schema | undefined, hidden: Hidden = 'null'): Schema {
    const { views } = this;
    const [head, ...rest] = path;
    if (head === undefined) {
      this.recordsView = views.of(under(given, this.records.policy), schema, hidden);
      return this.recordsView;
    }
    if (isIndex(head) && !this.below(schema, head)) return this.tuple(given, Number(head), rest, schema);
    if (schema?.items) return { type: 'array', items: this.along(given, path, schema.items, 'absent') };

    const node = views.nodeOf(given, schema);
    if (node.policy) {
      const kinds = views.orHidden(views.plansOf(node, schema), hidden, (plan) =>
        this.named(
          schema,
          views.fieldsOf(plan, schema, ({ field, below }, source) =>
            field.name === head ? this.along(below, rest, source) : views.of(below, source),
          ),
        ),
      );
      return unionOf(kinds);
    }
    const others = propertiesOf(schema, views.sources);
    const records = this.along(node, rest, others.get(head));
    others.delete(head);
    const { properties } = views.withoutSelection(node, { properties: Object.fromEntries(others) });
    const view: Schema = { type: 'object', properties: { ...properties, [head]: records } };
    return this.named(schema, requiring(view, requiredOf(schema, views.sources)));
  }

  /** The view as a component, if the app's schema was one. */
  private named(schema: Schema | undefined, view: Schema): Schema {
    const [only, ...others] = schema ? alternativesOf(schema, this.views.sources) : [];
    const name = others.length === 0 ? componentOf(only) : undefined;
    return name === undefined ? view : this.views.settings.schemas.addEnvelope(name, view);
  }

  /** The view of a reply such as `[rows, count]`. OpenAPI 3.0 can only say what each item may be, and not where it stands. */
  private tuple(node: FieldsetNode, index: number, rest: Path, schema: Schema | undefined): Schema {
    const { views } = this;
    const members = schema?.items ? alternativesOf(schema.items, views.sources) : [];
    const scalars = members.filter(isScalar);
    const given = schema?.prefixItems ?? [];
    const inUnion = members.length > 1 ? unionOf(members.filter((one) => !isScalar(one))) : undefined;
    const records = this.along(node, rest, given[index] ?? inUnion);
    const other = scalars.length > 0 ? views.of(node, unionOf(scalars)) : {};
    const prefixItems = Array.from({ length: Math.max(given.length, index + 1) }, (_, at) =>
      at === index ? records : given[at] ? views.of(node, given[at]) : other,
    );
    if (views.settings.isVersion30) return { type: 'array', items: unionOf([...prefixItems, other]) };
    return { type: 'array', prefixItems, items: other };
  }
}

const under = (node: FieldsetNode, policy: ResolvedPolicy | undefined): FieldsetNode =>
  policy ? node.under(policy) : node;
