import { type Awaitable, remember } from '../../utils.js';
import { type Found, hasFunction, type PathRule, type PathSearch, type PathStep } from '../../policy/index.js';

/** A shorter list is quicker to search again than to look up. */
export const LONG_LIST = 16;

type AnswersBySearch = Map<string, { found: Awaitable<Found> }>;

/** Remembers what rules found in long lists, since many records may share one, such as the members of their project. */
export class SearchedLists {
  private readonly byRule = new Map<PathRule, WeakMap<object, AnswersBySearch> | null>();

  once(items: Iterable<unknown>, step: PathStep, search: PathSearch, find: () => Awaitable<Found>): Awaitable<Found> {
    const { rule, wanted, prefix } = search;
    const size = items instanceof Set ? items.size : (items as unknown[]).length;
    if (size < LONG_LIST) return find();
    // A function is told which field it is asked for, so its answer can't be shared.
    const byList = remember(this.byRule, rule, () =>
      hasFunction(rule) ? null : new WeakMap<object, AnswersBySearch>(),
    );
    if (!byList) return find();
    const answers = remember(byList, items, (): AnswersBySearch => new Map());
    return remember(answers, `${wanted} ${prefix}${step.path}`, () => ({ found: find() })).found;
  }
}
