import { andThen, type Awaitable, isThenable } from '../../utils.js';
import { join } from './combine.js';
import { type Access, isJoined, type JoinedRule, type LeafRule, type RuleNode } from './model.js';

/** Whether a leaf definitely comes out as `wanted`, so false for a doubt. It gives a rule to leave that for later. */
export type Answer = (rule: LeafRule, wanted: boolean) => Awaitable<Access>;

/**
 * The one evaluator of rules. It says whether a rule definitely comes out as `wanted`, or gives the part that `answer`
 * left for later. `not` turns the question round instead of the answer, which is why a doubt never grants.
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
