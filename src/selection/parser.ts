import { FieldsError } from '../errors.js';
import { toList } from '../utils.js';
import { DEFAULT_LIMITS, type Limits, pastLimit, resolveLimits } from './limits.js';
import { Scanner } from './scanner.js';
import { type Selection, selectionOf } from './selection.js';
import { Branch, type Step, type Tree, WILDCARD } from './tree.js';

/**
 * Parses the lists of one selection, which share its limits.
 *
 *     text  = list | group
 *     group = "{" list "}" | "(" list ")"
 *     list  = { "-" path | path [ group ] }
 *     path  = name { ( "." | "/" ) name }
 */
class Parser {
  private length = 0;
  private names = 0;
  /** The names that lead to the item being read. */
  private readonly path: Step[] = [];

  constructor(private readonly limits: Required<Limits>) {}

  /**
   * Parses a list, which a repeated query parameter gives in several parts. Each part must parse alone.
   *
   * @param type the name in `fields[type]=`, which counts towards the limits too
   */
  parse(list: unknown, type = ''): Tree {
    const parts = toList(list);
    if (!parts.every((part) => typeof part === 'string')) {
      throw new FieldsError('FIELDS_SYNTAX', 'Expected the selection to be a string or a list of strings.');
    }
    this.length += parts.reduce((sum, part) => sum + part.length, type.length);
    if (this.length > this.limits.length) throw pastLimit('length', this.limits);
    if (type !== '') this.countName();

    const tree = { include: new Branch(), exclude: new Branch() };
    for (const part of parts) this.text(new Scanner(part), tree);

    const { include, exclude } = tree;
    // Both `*` and a list of only exclusions start from the default fields.
    if (include.wildcard?.ends || (exclude.forks && !include.forks)) include.ends = true;
    return tree;
  }

  private text(scanner: Scanner, tree: Tree): void {
    scanner.skipSeparators();
    this.list(scanner, tree, tree.include, scanner.openGroup() ?? '');
    scanner.skipSeparators();
    if (scanner.peek() !== '') throw scanner.expected('the end, after a group that encloses the whole list');
  }

  /** Reads items up to `closer` ('' is the end of the text), and says whether any is an inclusion. */
  private list(scanner: Scanner, tree: Tree, into: Branch, closer: string): boolean {
    let includes = false;
    scanner.skipSeparators();
    if (closer !== '' && scanner.peek() === closer) throw scanner.expected('a field name');
    while (!scanner.take(closer)) {
      const next = scanner.peek();
      if (closer !== '' && (next === '' || next === '}' || next === ')')) throw scanner.expected(`"${closer}"`);

      const depth = this.path.length;
      if (scanner.take('-')) {
        this.exclusion(scanner, tree);
      } else {
        this.inclusion(scanner, tree, into);
        includes = true;
      }
      while (this.path.length > depth) this.path.pop();
      scanner.skipSeparators();
    }
    return includes;
  }

  private inclusion(scanner: Scanner, tree: Tree, into: Branch): void {
    const branch = this.readPath(scanner, into);
    const closer = scanner.openGroup();
    if (closer === undefined) {
      branch.ends = true;
      return;
    }
    const hasInclusion = this.list(scanner, tree, branch, closer);
    // `a{-b}` means `a{*,-b}`.
    if (!hasInclusion) branch.grow(WILDCARD).ends = true;
  }

  private exclusion(scanner: Scanner, tree: Tree): void {
    const enclosing = this.path.reduce((branch, step) => branch.grow(step), tree.exclude);
    this.readPath(scanner, enclosing).ends = true;
    if (scanner.peek() === '{' || scanner.peek() === '(') {
      throw scanner.expected('a comma (an exclusion takes no group: write a{-b} or -a.b)');
    }
  }

  private readPath(scanner: Scanner, from: Branch): Branch {
    let branch = from;
    do {
      const step = scanner.name();
      this.countName();
      if (this.path.push(step) > this.limits.depth) throw pastLimit('depth', this.limits);
      branch = branch.grow(step);
    } while (scanner.take('.') || scanner.take('/'));
    scanner.skipSpace();
    return branch;
  }

  private countName(): void {
    if (++this.names > this.limits.names) throw pastLimit('names', this.limits);
  }
}

/** Parses what a request holds, which may be of any type. `typeLists` are its `fields[type]=` parameters. */
export function parseSelection(
  fields: unknown,
  limits: Required<Limits>,
  typeLists?: Iterable<readonly [string, unknown]>,
): Selection {
  const parser = new Parser(limits);
  const { include, exclude } = parser.parse(fields);
  if (!include.forks) include.ends = true;
  const types = typeLists && new Map(Array.from(typeLists, ([type, list]) => [type, parser.parse(list, type)]));
  return selectionOf(include, exclude, types);
}

/**
 * Parses a selection, for the `fields` option of a serializer. A route does this by itself.
 *
 * @param fields the text, or several texts that are merged
 * @param options `types` has the lists of the `fields[user]=` form, by policy name. `limits` replaces default limits.
 * @example
 * const fields = parseFields('id,articles', { types: { article: 'title' } });
 * createSerializer().serializeSync(new User(), { policy: UserPolicy, fields });
 * @throws FieldsError if the text is malformed or past a limit.
 */
export function parseFields(
  fields: string | readonly string[],
  options: { types?: Readonly<Record<string, string | readonly string[]>>; limits?: Limits } = {},
): Selection {
  const limits = options.limits ? resolveLimits(options.limits) : DEFAULT_LIMITS;
  return parseSelection(fields, limits, options.types && Object.entries(options.types));
}
