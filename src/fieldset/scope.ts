import type { Audience } from '../policy/audience.js';
import type { Catalog } from '../policy/catalog.js';
import type { Field, Shape } from '../policy/model.js';
import type { Selection } from '../selection/selection.js';
import type { Tree } from '../selection/tree.js';
import { type Cursor, EVERYTHING, rootCursor, step } from './cursor.js';

/** What all the scopes of a response share. With no per-type lists, it serves a whole audience for good. */
export class Lens {
  /** The default fields, from any place down. */
  readonly defaults: Scope = new Scope(this, EVERYTHING, false);
  /** The same, at a place that the client spelt out. */
  readonly speltDefaults: Scope = new Scope(this, EVERYTHING, true);

  constructor(
    readonly catalog: Catalog,
    readonly audience: Audience,
    readonly types?: ReadonlyMap<string, Tree>,
  ) {}

  /** Lays a selection over this audience's policies. The work is done lazily, as places are reached. */
  narrow({ tree, types }: Selection): Scope {
    const lens = types.size > 0 ? new Lens(this.catalog, this.audience, types) : this;
    return lens.scopeAt(rootCursor(tree), false);
  }

  scopeAt(cursor: Cursor, spelt = cursor.spelt !== undefined): Scope {
    if (!cursor.whole || cursor.include.length > 0 || cursor.exclude.length > 0) return new Scope(this, cursor, spelt);
    return spelt ? this.speltDefaults : this.defaults;
  }
}

interface ForShape {
  readonly shape: Shape;
}

/** What is selected at one place in a response. */
export class Scope {
  /** Scalars are sent here: there is no sub-selection. */
  readonly whole: boolean;
  /** Nothing below is narrowed. */
  readonly unnarrowed: boolean;
  /** Set where just a list of names is selected, which rules most fields out at a glance. */
  readonly namesOnly: ReadonlyMap<string, unknown> | undefined;
  private last: ForShape | undefined = undefined;
  private earlier: WeakMap<Shape, ForShape> | undefined = undefined;
  /** Only names that the selection mentions, so data can't grow it. Null is not yet worked out, false not selected. */
  private keys: Map<string, Scope | false | null> | undefined = undefined;
  /** All other names have one answer. */
  private otherKeys: Scope | undefined | null = null;

  constructor(
    readonly lens: Lens,
    readonly cursor: Cursor,
    /** The client named this very path, so a record is sent here even inside itself. */
    readonly spelt: boolean,
  ) {
    this.whole = cursor.whole;
    this.unnarrowed = cursor === EVERYTHING;
    const only = !cursor.whole && cursor.include.length === 1 ? cursor.include[0] : undefined;
    this.namesOnly = only?.wildcard ? undefined : only?.names;
  }

  /** Makes something once for each shape that comes here. It has one caller, which keeps its views so. */
  perShape<T extends ForShape>(shape: Shape, make: (shape: Shape, scope: Scope) => T): T {
    const { last } = this;
    if (last?.shape === shape) return last as T;
    if (this.unnarrowed && this.spelt) return this.lens.defaults.perShape(shape, make);
    // Most places only ever see one shape, and so need no map.
    if (last) (this.earlier ??= new WeakMap()).set(last.shape, last);
    this.last = this.earlier?.get(shape) ?? make(shape, this);
    return this.last as T;
  }

  /** The scope of a declared field, if it is selected. */
  field(shape: Shape, { name, optIn, always }: Field): Scope | undefined {
    const standIn = this.lens.types?.get(shape.name);
    const declared = optIn ? undefined : EVERYTHING;
    const byDefault = standIn ? step(rootCursor(standIn), name, declared) : declared;
    const cursor = step(this.cursor, name, byDefault, always);
    return cursor && this.lens.scopeAt(cursor);
  }

  /** The scope of a key of undeclared data, if it is selected. */
  key(name: string): Scope | undefined {
    if (this.unnarrowed) return this.lens.defaults;
    const known = (this.keys ??= mentionedNames(this.cursor)).get(name);
    if (known === undefined) return this.otherKeys === null ? (this.otherKeys = this.step(name)) : this.otherKeys;
    if (known !== null) return known || undefined;
    const scope = this.step(name);
    this.keys.set(name, scope ?? false);
    return scope;
  }

  private step(name: string): Scope | undefined {
    const cursor = step(this.cursor, name, EVERYTHING);
    return cursor && this.lens.scopeAt(cursor);
  }
}

function mentionedNames({ include, exclude }: Cursor): Map<string, null> {
  const names = new Map<string, null>();
  for (const branch of [...include, ...exclude]) for (const name of branch.names?.keys() ?? []) names.set(name, null);
  return names;
}
