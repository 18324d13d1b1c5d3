import { FieldsError } from '../errors.js';
import { toList } from '../language.js';
import { DEFAULT_LIMITS, type Limits, resolveLimits } from './limits.js';
import { Parser } from './parser.js';
import { printTree } from './print.js';
import type { Tree } from './tree.js';

/** What a client asked for, parsed. It knows nothing of policies. */
export interface Selection {
  /** @internal */
  readonly tree: Tree;
  /** @internal What stands in for the default fields of a policy, by the policy's name. */
  readonly types: ReadonlyMap<string, Tree>;
  /** The canonical text of the list, without the per-type lists. */
  toString(): string;
}

const NO_TYPES: ReadonlyMap<string, Tree> = new Map();

class ParsedSelection implements Selection {
  constructor(
    readonly tree: Tree,
    readonly types: ReadonlyMap<string, Tree>,
  ) {}

  toString(): string {
    return printTree(this.tree);
  }
}

function textParts(fields: unknown): readonly string[] {
  const parts = toList(fields);
  if (parts.every((part) => typeof part === 'string')) return parts;
  throw new FieldsError('FIELDS_SYNTAX', 'Expected the selection to be a string or a list of strings.');
}

export function parseSelection(
  fields: unknown,
  limits: Required<Limits>,
  typeLists?: Iterable<readonly [string, unknown]>,
): Selection {
  const parser = new Parser(limits);
  const tree = parser.parse(textParts(fields));
  if (!tree.include.forks) tree.include.ends = true;
  if (!typeLists) return new ParsedSelection(tree, NO_TYPES);

  const types = new Map<string, Tree>();
  for (const [type, list] of typeLists) types.set(type, parser.parse(textParts(list), type));
  return new ParsedSelection(tree, types);
}

/** The default fields: what a client that selects nothing gets. */
export const NO_SELECTION: Selection = parseSelection('', DEFAULT_LIMITS);

/**
 * Parses a selection such as `id,articles{title}`, or throws a `FieldsError`.
 * `types` holds the lists of the `fields[user]=` form, by policy name.
 */
export function parseFields(
  fields: string | readonly string[],
  options: { types?: Readonly<Record<string, string | readonly string[]>>; limits?: Limits } = {},
): Selection {
  const limits = options.limits ? resolveLimits(options.limits) : DEFAULT_LIMITS;
  return parseSelection(fields, limits, options.types && Object.entries(options.types));
}
