import { FieldsError } from '../errors.js';
import { escapeName, type Names } from '../selection/index.js';
import type { FieldsetNode } from './fieldset-node.js';
import type { Plan } from './plan.js';
import { nearestName } from './suggest.js';

/** A selected path, up to its first unknown name. A forbidden name counts as unknown, so that errors don't reveal it. */
export interface UnknownPath {
  /** The policy name of a `fields[type]=` list. */
  readonly type: string | undefined;
  /** Empty if the type itself is unknown. */
  readonly names: readonly string[];
  /** The names that the viewer could have written there. */
  readonly known: () => string[];
}

/** The names in a root node's selection that its audience can never be sent. */
export function findUnknown(root: FieldsetNode): UnknownPath[] {
  const unknown: UnknownPath[] = [];

  function search(names: Names | undefined, plans: Plan[], type: string | undefined, path: string[]): void {
    // A class that sends its own keys may have any, so no name can be called unknown there.
    if (!names || plans.some(({ policy, allow }) => policy.open && allow !== false)) return;
    const known = (): string[] => plans.flatMap(({ entries }) => entries.map(({ field }) => field.name));
    for (const [name, below] of names) {
      const nodes = plans.flatMap((plan) => plan.entry(name)?.below ?? []);
      if (nodes.length === 0) {
        unknown.push({ type, names: [...path, name], known });
      } else if (below.names && nodes.every(({ policy }) => policy)) {
        const plansBelow = [...new Set(nodes)].flatMap((node) => node.plans);
        search(below.names, plansBelow, type, [...path, name]);
      }
    }
  }

  let reachable: Plan[] | undefined;
  for (const [type, names] of root.selection.lists) {
    if (type === undefined) {
      search(names, root.everything.plans, type, []);
      continue;
    }
    const all = (reachable ??= root.reachable());
    const plans = all.filter(({ policy }) => policy.name === type);
    if (plans.length > 0) search(names, plans, type, []);
    else unknown.push({ type, names: [], known: () => all.map(({ policy }) => policy.name) });
  }
  return unknown;
}

/** `a.b`, `[user].a` or `[type]`, with each name written by `write`. */
export function printUnknown({ type, names }: UnknownPath, write: (name: string) => string): string {
  return [...(type === undefined ? [] : [`[${write(type)}]`]), ...names.map(write)].join('.');
}

const PATHS_IN_MESSAGE = 5;

export function refuseUnknown(paths: readonly UnknownPath[]): FieldsError {
  const unknown = paths.map((path) => printUnknown(path, escapeName));
  const shown = paths.slice(0, PATHS_IN_MESSAGE).map(({ type, names, known }, index) => {
    const near = nearestName(names.at(-1) ?? type ?? '', known());
    return `"${unknown[index]}"${near === undefined ? '' : ` (did you mean "${near}"?)`}`;
  });
  const more = paths.length > shown.length ? ` and ${paths.length - shown.length} more` : '';
  return new FieldsError('FIELDS_UNKNOWN', `Unknown fields: ${shown.join(', ')}${more}.`, { unknown });
}
