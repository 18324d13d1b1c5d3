import type { Audience } from '../policy/audience.js';
import type { Catalog } from '../policy/catalog.js';
import type { Field, Shape } from '../policy/model.js';
import type { Selection } from '../selection/selection.js';
import type { Tree } from '../selection/tree.js';
import { type Cursor, EVERYTHING, mentions, rootCursor, step } from './cursor.js';
import { View } from './view.js';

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

/** What is selected at one place in a response. */
export class Scope {
  /** Scalars are sent here: there is no sub-selection. */
  readonly whole: boolean;
  /** Nothing below is narrowed. */
  readonly unnarrowed: boolean;
  private lastView: View | undefined = undefined;
  private views: WeakMap<Shape, View> | undefined = undefined;
  private keys: Map<string, Scope | undefined> | undefined = undefined;
  private otherKeys: Scope | undefined | null = null;

  constructor(
    readonly lens: Lens,
    readonly cursor: Cursor,
    /** The client named this very path, so a record is sent here even inside itself. */
    readonly spelt: boolean,
  ) {
    this.whole = cursor.whole;
    this.unnarrowed = cursor === EVERYTHING;
  }

  /** The fields that records of this shape get here. */
  view(shape: Shape): View {
    const last = this.lastView;
    if (last?.shape === shape) return last;
    if (this.unnarrowed && this.spelt) return this.lens.defaults.view(shape);
    // Most places only ever see one shape, and so need no map.
    if (last) (this.views ??= new WeakMap()).set(last.shape, last);
    return (this.lastView = this.views?.get(shape) ?? new View(shape, this));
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
    if (this.keys?.has(name)) return this.keys.get(name);
    const mentioned = mentions(this.cursor, name);
    if (!mentioned && this.otherKeys !== null) return this.otherKeys;

    const cursor = step(this.cursor, name, EVERYTHING);
    const scope = cursor && this.lens.scopeAt(cursor);
    if (mentioned) (this.keys ??= new Map()).set(name, scope);
    else this.otherKeys = scope;
    return scope;
  }
}
