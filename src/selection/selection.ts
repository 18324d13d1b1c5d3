import { type Cursor, DEFAULTS, either, rootCursor, step } from './cursor.js';
import { Branch, printTree, type Tree, WILDCARD } from './tree.js';

/** The names that a client wrote, nested as it nested them. */
export type Names = ReadonlyMap<string, { readonly names?: Names }>;

/** What all the levels of one selection share. */
class Shared {
  readonly defaults: Selection = new Selection(DEFAULTS, this, false);
  readonly namedDefaults: Selection = new Selection(DEFAULTS, this, true);

  constructor(readonly types: ReadonlyMap<string, Tree>) {}
}

/**
 * What a client asked for, parsed. `parseFields` makes one, and a serializer takes it as `fields`.
 *
 * @example
 * const selection: Selection = parseFields('name, id, articles.title');
 * selection.toString(); // 'articles{title},id,name'
 */
export class Selection {
  /** @internal Scalars are sent here: there is no sub-selection, or the field is sent whatever is selected. */
  readonly scalars: boolean;
  /** @internal Nothing from here down is narrowed. Such selections are shared, and can be compared by identity. */
  readonly unnarrowed: boolean;

  /** @internal */
  constructor(
    /** @internal */
    readonly cursor: Cursor,
    /** @internal */
    readonly shared: Shared,
    /** @internal The client named this very path, so a record is sent here even inside itself. */
    readonly named: boolean,
    always = false,
    /** @internal The parsed list, at the root. */
    readonly tree?: Tree,
    /** @internal The list that a route has in place of the default fields, at the root. */
    readonly routeDefaults?: Cursor,
  ) {
    this.scalars = cursor.whole || always;
    this.unnarrowed = cursor === DEFAULTS;
  }

  /** @internal The default fields are asked for. */
  get whole(): boolean {
    return this.cursor.whole;
  }

  /** @internal The default fields from any level down, under the same `fields[type]=` lists. */
  get defaults(): Selection {
    return this.shared.defaults;
  }

  /** @internal The names at the root, and those of each `fields[type]=` list. */
  get lists(): [type: string | undefined, names: Names | undefined][] {
    const types = [...this.shared.types].map(([type, { include }]) => [type, include.names] as [string, Names]);
    return [[undefined, this.tree?.include.names], ...types];
  }

  /** @internal The selected names, if nothing else can be selected here: no default fields and no wildcard. */
  get onlyNames(): Names | undefined {
    const { whole, include } = this.cursor;
    return whole || include.length !== 1 || include[0]?.wildcard ? undefined : include[0]?.names;
  }

  /** @internal The names that are included or excluded here. All other keys are treated alike. */
  mentioned(): string[] {
    const branches = [this.cursor, this.routeDefaults ?? DEFAULTS].flatMap((one) => [...one.include, ...one.exclude]);
    return branches.flatMap(({ names }) => [...(names?.keys() ?? [])]);
  }

  /** @internal The selection below a field of the policy named `type`, if the field is selected. */
  field(type: string, name: string, optIn: boolean, always: boolean): Selection | undefined {
    if (this === EVERYTHING) return this;
    const { types } = this.shared;
    const ofType = types.size > 0 ? types.get(type) : undefined;
    return this.below(name, ofType ? rootCursor(ofType, false) : this.routeDefaults, optIn, always);
  }

  /** @internal The selection below a key of a Map or of undeclared data, if the key is selected. */
  key(name: string): Selection | undefined {
    return this === EVERYTHING ? this : this.below(name, this.routeDefaults, false, false);
  }

  /** @internal The same, with another list standing in for the default fields at the root. */
  withDefaults({ tree }: Selection): Selection {
    // A copy, since the `DEFAULTS` cursor itself would mark the result as unnarrowed.
    const cursor = { ...this.cursor };
    return tree ? new Selection(cursor, this.shared, false, false, this.tree, rootCursor(tree, true)) : this;
  }

  /** @internal Selects at least what either does. */
  or(other: Selection): Selection {
    if (other === this) return this;
    const always = this.scalars || other.scalars;
    return new Selection(either(this.cursor, other.cursor), this.shared, this.named || other.named, always);
  }

  /** @internal Adds the paths that are selected below here, as far as the selection alone tells. */
  copyTo(into: Branch): void {
    const { routeDefaults, whole } = this;
    for (const { names, wildcard } of [
      ...this.cursor.include,
      ...(whole && routeDefaults ? routeDefaults.include : []),
    ]) {
      if (wildcard) into.grow(WILDCARD).add(wildcard);
      for (const [name, below] of names ?? []) if (this.key(name)) into.grow(name).add(below);
    }
  }

  /** @internal The canonical text of all its lists: equal for selections that mean the same. */
  canonical(): string {
    const types = [...this.shared.types].map(([type, tree]) => [type, printTree(tree)]);
    return JSON.stringify([this.toString(), types.sort()]);
  }

  /** The selection's text in its one canonical spelling: sorted and merged. The `fields[type]=` lists are left out. */
  toString(): string {
    return this.tree ? printTree(this.tree) : '*';
  }

  /** @internal `defaults` is a list that takes the place of the policy's default fields. */
  private below(name: string, defaults: Cursor | undefined, optIn: boolean, always: boolean): Selection | undefined {
    const declared = optIn ? undefined : DEFAULTS;
    const byDefault = defaults ? step(defaults, name, declared) : declared;
    const cursor = step(this.cursor, name, byDefault, always);
    return cursor && selectionAt(cursor, this.shared, cursor.exact.length > 0, always);
  }
}

function selectionAt(cursor: Cursor, shared: Shared, named: boolean, always: boolean): Selection {
  const isNarrowed = !cursor.whole || cursor.include.length > 0 || cursor.exclude.length > 0;
  if (isNarrowed) return new Selection(cursor, shared, named, always);
  return named ? shared.namedDefaults : shared.defaults;
}

const NO_TYPES = new Shared(new Map());

/** The default fields: what a client that selects nothing gets. */
export const NO_SELECTION: Selection = NO_TYPES.defaults;

/** Every field at every depth, opt-in ones too. No client can ask for it: it is for questions about access. */
export const EVERYTHING: Selection = new Selection(DEFAULTS, NO_TYPES, false);

/** Reaches a record and selects none of its fields, as counting does. It is named, so a recursion doesn't stop before it. */
export const NO_FIELDS: Selection = new Selection({ ...DEFAULTS, whole: false }, NO_TYPES, true);

/** The selection of a parsed list. `types` has the `fields[type]=` lists, which replace a policy's default fields. */
export function selectionOf(include: Branch, exclude = new Branch(), types?: ReadonlyMap<string, Tree>): Selection {
  const tree = { include, exclude };
  const isBlank = include.ends && !include.forks && !exclude.forks;
  const cursor = isBlank ? DEFAULTS : rootCursor(tree, true);
  return new Selection(cursor, types ? new Shared(types) : NO_TYPES, false, false, tree);
}
