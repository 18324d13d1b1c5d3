import { FieldsError } from '../errors.js';
import { escapeName, type Names } from '../selection/index.js';
import type { FieldsetNode } from './fieldset-node.js';
import type { Plan } from './plan.js';
import { nearestName } from './suggest.js';

/** A path down to its first name that this viewer can't know. A forbidden name is one of those. */
export interface UnknownPath {
  /** The policy name of a `fields[type]=` list. */
  readonly type: string | undefined;
  /** Empty if the type itself is unknown. */
  readonly names: readonly string[];
  /** The names that the viewer could have written there. */
  readonly known: () => string[];
}

/** The names in a root fieldset's selection that its audience can never be sent. */
export function findUnknown(root: FieldsetNode): UnknownPath[] {
  const unknown: UnknownPath[] = [];

  function search(names: Names | undefined, plans: Plan[], type: string | undefined, path: string[]): void {
    // A class that sends its own keys may have any, so no name can be called unknown there.
    if (!names || plans.some(({ policy: recordPolicy, allow }) => recordPolicy.open && allow !== false)) return;
    const known = (): string[] => plans.flatMap(({ entries }) => entries.map(({ field }) => field.name));
    for (const [name, below] of names) {
      const nodes = plans.flatMap((plan) => plan.entry(name)?.below ?? []);
      if (nodes.length === 0) unknown.push({ type, names: [...path, name], known });
      else if (below.names && nodes.every(({ policy }) => policy)) {
        search(
          below.names,
          [...new Set(nodes)].flatMap((node) => node.plans),
          type,
          [...path, name],
        );
      }
    }
  }

  let reachable: Plan[] | undefined;
  for (const [type, names] of root.selection.lists) {
    const all = type === undefined ? root.everything.plans : (reachable ??= root.reachable());
    const plans = all.filter(({ policy: recordPolicy }) => type === undefined || recordPolicy.name === type);
    if (plans.length > 0 || type === undefined) search(names, plans, type, []);
    else unknown.push({ type, names: [], known: () => all.map(({ policy: recordPolicy }) => recordPolicy.name) });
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
