import { FieldsError } from '../errors.js';
import { type Declaration, declaredField, type Field, type Shape } from '../policy/model.js';
import type { Selection } from '../selection/selection.js';
import type { Branch } from '../selection/tree.js';
import { escapeName } from '../selection/escape.js';
import type { Lens } from './scope.js';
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

export function findUnknown(lens: Lens, policy: Declaration, { tree, types }: Selection): UnknownPath[] {
  const { catalog, audience } = lens;
  const visible = (field: Field): boolean => audience.access(field) !== false;
  const unknown: UnknownPath[] = [];

  function search(branch: Branch, shapes: Shape[], type: string | undefined, path: string[]): void {
    // An open class may have any key, so no name can be called unknown there.
    if (!branch.names || shapes.some((shape) => shape.open)) return;
    const known = (): string[] => shapes.flatMap((shape) => shape.fields.filter(visible).map((field) => field.name));
    for (const [name, below] of branch.names) {
      const matches: Field[] = [];
      for (const shape of shapes) {
        const field = declaredField(shape, name);
        if (field && visible(field)) matches.push(field);
      }
      if (matches.length === 0) unknown.push({ type, names: [...path, name], known });
      else if (below.names && matches.every((field) => field.nested)) {
        const nested = new Set<Shape>();
        for (const field of matches) {
          for (const shape of catalog.shapesOf(catalog.nestedIn(field) as Declaration)) nested.add(shape);
        }
        search(below, [...nested], type, [...path, name]);
      }
    }
  }

  search(tree.include, catalog.shapesOf(policy), undefined, []);
  if (types.size === 0) return unknown;

  const reachable = [...catalog.reachable(policy, visible)];
  for (const [type, list] of types) {
    const shapes = reachable.filter((shape) => shape.name === type);
    if (shapes.length > 0) search(list.include, shapes, type, []);
    else unknown.push({ type, names: [], known: () => reachable.map((shape) => shape.name) });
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
