import { Fieldset } from '../policy/context.js';
import { type Declaration, declaredField, type Field, type Shape } from '../policy/model.js';
import { printInclusions, printPaths } from '../selection/print.js';
import { Branch, WILDCARD } from '../selection/tree.js';
import { outline, type Outline } from './outline.js';
import type { Lens, Scope } from './scope.js';

/** Splits at dots that no backslash escapes. A path is often a client's text, so nothing here throws. */
function namesOf(path: unknown): string[] | undefined {
  if (typeof path !== 'string') return undefined;
  const names = [''];
  for (const [token] of path.matchAll(/\\[^]|[^]/g)) {
    if (token === '.') names.push('');
    else names[names.length - 1] += token.slice(-1);
  }
  return names.includes('') ? undefined : names;
}

function fieldNamed(shape: Shape, name: string): Field | undefined {
  const field = declaredField(shape, name) ?? shape.open?.fieldFor(name);
  return field?.name === name ? field : undefined;
}

function allowsOnEveryRecord(lens: Lens, policy: Declaration, names: readonly string[]): boolean {
  const [name = '', ...rest] = names;
  const { catalog, audience } = lens;
  const shapes = catalog.shapesOf(policy);
  const allowedBy = (shape: Shape): boolean => {
    // Only a name that the app wrote is vouched for: the answer decides what may reach a query.
    const field = declaredField(shape, name);
    if (!field || audience.access(field) !== true) return false;
    const nested = catalog.nestedIn(field);
    return rest.length === 0 || (nested !== undefined && allowsOnEveryRecord(lens, nested, rest));
  };
  return shapes.length > 0 && shapes.every(allowedBy);
}

/** What is selected of undeclared data, as far as the selection alone tells. */
function copySelected(scope: Scope, into: Branch): void {
  const copy = (from: Branch, to: Branch): void => {
    to.ends ||= from.ends;
    if (from.wildcard) copy(from.wildcard, to.grow(WILDCARD));
    for (const [name, below] of from.names ?? []) copy(below, to.grow(name));
  };
  for (const { names, wildcard } of scope.cursor.include) {
    if (wildcard) copy(wildcard, into.grow(WILDCARD));
    for (const [name, below] of names ?? []) if (scope.key(name)) copy(below, into.grow(name));
  }
}

function copyLeaves(entries: Outline, into: Branch): void {
  for (const { slot, below } of entries) {
    const branch = into.grow(slot.field.name);
    if (below) copyLeaves(below, branch);
    else if (!slot.whole) copySelected(slot.scope, branch);
    if (!branch.forks) branch.ends = true;
  }
}

/** The fieldset of one place. With no scope, it is the empty one of a place that won't be sent. */
export class ScopedFieldset extends Fieldset {
  constructor(
    readonly lens: Lens,
    readonly scope: Scope | undefined,
    readonly policy: Declaration | undefined,
  ) {
    super();
  }

  has(path: string): boolean {
    return this.at(path).scope !== undefined;
  }

  at(path: string): ScopedFieldset {
    const names = namesOf(path);
    return names?.reduce<ScopedFieldset>((above, name) => above.below(name), this) ?? this.nothing();
  }

  allows(path: string): boolean {
    const names = namesOf(path);
    return names !== undefined && this.policy !== undefined && allowsOnEveryRecord(this.lens, this.policy, names);
  }

  get paths(): string[] {
    return printPaths(this.leaves());
  }

  toString(): string {
    return printInclusions(this.leaves()).join(',');
  }

  private leaves(): Branch {
    const root = new Branch();
    const { scope, policy } = this;
    if (!scope) return root;
    if (policy) copyLeaves(outline(scope, policy), root);
    else if (!scope.whole) copySelected(scope, root);
    const isOpen = policy ? this.lens.catalog.shapesOf(policy).some((shape) => shape.open) : true;
    if (isOpen && scope.whole) root.grow(WILDCARD).ends = true;
    return root;
  }

  private below(name: string): ScopedFieldset {
    const { lens, scope, policy } = this;
    if (!policy) return new ScopedFieldset(lens, scope?.key(name), undefined);
    const visible = lens.catalog.shapesOf(policy).flatMap((shape) => {
      const field = fieldNamed(shape, name);
      if (!field || !lens.audience.access(field)) return [];
      return new ScopedFieldset(lens, scope?.field(shape, field), lens.catalog.nestedIn(field));
    });
    return visible.find((fieldset) => fieldset.scope) ?? visible[0] ?? this.nothing();
  }

  private nothing(): ScopedFieldset {
    return new ScopedFieldset(this.lens, undefined, undefined);
  }
}
