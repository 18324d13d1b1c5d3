import { andThen, type Awaitable, isThenable } from '../../utils.js';
import { join } from './combine.js';
import { type Access, isJoined, type JoinedRule, type LeafRule, type RuleNode } from './model.js';

/**
 * Says whether a rule that has no parts definitely comes out as `wanted`, so a doubt is false. If it can't tell yet, as
 * before there is a record, it gives the rule that is left to ask.
 */
export type Answer = (rule: LeafRule, wanted: boolean) => Awaitable<Access>;

/**
 * Defines what a rule means. It says whether the rule definitely comes out as `wanted`, or gives the part that `answer`
 * left for later.
 *
 * `wanted` is true to ask "does it grant?", and false to ask "does it definitely refuse?". `not` flips `wanted`, and
 * never an answer. A doubt is a no to both questions, so it can't grant even under `not`.
 */
export function decide(access: Access, answer: Answer, wanted = true): Awaitable<Access> {
  if (typeof access === 'boolean') return access === wanted;
  if (!isJoined(access)) return answer(access, wanted);
  return decideParts(access, answer, access.rule === 'not' ? !wanted : wanted, 0, []);
}

/** Asks the parts of a join in turn, from `start`, and collects those that stay open. */
function decideParts(
  joined: JoinedRule,
  answer: Answer,
  wanted: boolean,
  start: number,
  open: RuleNode[],
): Awaitable<Access> {
  const { rule: kind, rules } = joined;
  // One part settles it: by coming out as wanted where any will do, and by failing to where all must.
  const decisive = (kind === 'allOf') !== wanted;
  for (let index = start; index < rules.length; index++) {
    const result = decide(rules[index] as RuleNode, answer, wanted);
    if (isThenable(result)) {
      return andThen<Access, Access>(result, (late) => {
        if (late === decisive) return decisive;
        return decideParts(joined, answer, wanted, index + 1, typeof late === 'boolean' ? open : [...open, late]);
      });
    }
    if (result === decisive) return decisive;
    if (typeof result !== 'boolean') open.push(result);
  }
  if (open.length === 0) return !decisive;
  return open.length === 1 && kind !== 'not' ? (open[0] as RuleNode) : join(kind, open);
}
