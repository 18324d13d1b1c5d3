import { isObject, isPlainObject, remember } from '../utils.js';
import type { Document } from './document.js';
import { componentOf, keysOf, refTo, type Schema, type Schemas, valueAt } from './schema.js';

/** The kinds of component that can name a response's fields, and so are dropped unless something refers to them. */
const PRUNED = ['schemas', 'responses', 'mediaTypes', 'examples'];

/** Drops the components that nothing refers to. */
function prune(document: Document): void {
  const { components } = document;
  const kept = new Map(PRUNED.map((kind) => [kind, new Set<string>()]));
  const keep = ([kind = '', name]: string[]): void => {
    const names = kept.get(kind);
    if (name === undefined || !names || names.has(name)) return;
    names.add(name);
    visit(valueAt(components, [kind, name]));
  };
  const visit = (value: unknown): void => {
    if (!isObject(value)) return keep(keysOf(value));
    // A discriminator may give a schema's bare name.
    for (const name of Object.values(valueAt(value, ['discriminator', 'mapping']) ?? {}))
      if (typeof name === 'string' && valueAt(components, ['schemas', name])) keep(['schemas', name]);
    Object.values(value).forEach(visit);
  };
  visit({ ...document, components: Object.entries(components).filter(([kind]) => !kept.has(kind)) });

  for (const [kind, names] of kept) {
    const all = components[kind];
    if (all) components[kind] = Object.fromEntries(Object.entries(all).filter(([name]) => names.has(name)));
  }
  // A schema that the app refers to but never described is left open.
  const schemas = components.schemas ?? {};
  for (const name of kept.get('schemas') ?? []) if (!Object.hasOwn(schemas, name)) schemas[name] = {};
}

/** JSON with its keys in order, and each reference to a schema replaced by that schema's group. */
function signatureOf(schema: Schema, groups: ReadonlyMap<string, string>): string {
  return JSON.stringify(schema, (key, value: unknown) => {
    if (key === '$ref') return groups.get(keysOf(value).slice(1).join('/')) ?? value;
    return isPlainObject(value)
      ? Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1)))
      : value;
  });
}

/**
 * Splits groups of schemas until only equal ones are left together. Starting from "all alike" is
 * what lets two schemas that refer to themselves turn out equal.
 */
function splitUnequal(schemas: Schemas, groups: ReadonlyMap<string, string>): ReadonlyMap<string, string> {
  const firsts = new Map<string, string>();
  const split = new Map(
    Object.entries(schemas).map(([name, schema]) => [
      name,
      remember(firsts, `${groups.get(name)} ${signatureOf(schema, groups)}`, () => name),
    ]),
  );
  return firsts.size === new Set(groups.values()).size ? split : splitUnequal(schemas, split);
}

/** The schemas that are made for responses. They get their names last, when it is known which of them are equal. */
export class ResponseSchemas {
  /** The app's own schemas, and the new ones under temporary names. */
  readonly all: Schemas;
  /** The name that each new schema would like, by its temporary name. */
  private readonly wanted = new Map<string, string>();
  private readonly made = new Map<object, Map<unknown, string>>();
  private readonly namedLast = new Set<unknown>();

  constructor(sources: Schemas) {
    this.all = { ...sources };
  }

  /** Refers to the view that `build` makes of a source for one node or plan. It is built once, and may refer to itself. */
  refer(owner: object, source: unknown, wanted: string, build: () => Schema): Schema {
    const names = remember(this.made, owner, () => new Map<unknown, string>());
    let name = names.get(source);
    if (name === undefined) {
      // The space keeps this temporary name apart from the app's own.
      names.set(source, (name = `response ${this.wanted.size}`));
      this.wanted.set(name, wanted);
      this.all[name] = build();
    }
    return refTo(name);
  }

  /** Where one class is sent in several shapes, this one leaves the class's own name to the others. */
  nameLast(reference: Schema): Schema {
    this.namedLast.add(componentOf(reference));
    return reference;
  }

  addEnvelope(wanted: string, view: Schema): Schema {
    return this.nameLast(this.refer(view, undefined, wanted, () => view));
  }

  /** The document with just the components that it refers to. Equal schemas that want the same name become one. */
  addTo(document: Document): Document {
    document.components.schemas = this.all;
    prune(document);
    const schemas = document.components.schemas as Schemas;
    const wantedOf = (name: string): string => this.wanted.get(name) ?? name;
    // The app's own come first, so they keep their names.
    const groups = splitUnequal(schemas, new Map(Object.keys(schemas).map((name) => [name, wantedOf(name)])));

    const named = new Map(Object.entries(schemas).filter(([name]) => !this.wanted.has(name)));
    const reserved = new Set(Object.keys(schemas).map(wantedOf));
    const finalNames = new Map([...named.keys()].map((name) => [name, name]));
    // Each group goes by its first member, and gets `User`, or else `UserResponse`, `UserResponse2` and so on.
    const nameOf = (first: string): string =>
      remember(finalNames, first, () => {
        const wanted = wantedOf(first);
        let name = wanted;
        for (let count = 1; named.has(name) || (name !== wanted && reserved.has(name)); count++)
          name = `${wanted}Response${count > 1 ? count : ''}`;
        named.set(name, schemas[first] as Schema);
        return name;
      });
    const references = new Map<unknown, unknown>(
      [...this.wanted.keys()]
        .filter((name) => groups.has(name))
        .sort((a, b) => Number(this.namedLast.has(a)) - Number(this.namedLast.has(b)))
        .map((name) => [refTo(name).$ref, refTo(nameOf(groups.get(name) as string)).$ref]),
    );
    document.components.schemas = Object.fromEntries(named);
    return JSON.parse(JSON.stringify(document), (_, value: unknown) => references.get(value) ?? value) as Document;
  }
}
