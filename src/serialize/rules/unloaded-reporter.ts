import { PolicyError } from '../../errors.js';
import { remember } from '../../utils.js';
import type { Unloaded, UnloadedCause } from '../../policy/index.js';

const ADVICE: Record<UnloadedCause, string> = {
  absent:
    'which was not loaded. A built-in rule is then in doubt and hides what it guards, and a function decides without it. ' +
    'Load it in the query, or make it null where it is empty.',
  unselected:
    'which the query did not load. The rule is then in doubt, and hides what it guards. ' +
    'Select it, and look for a `select`, a hidden column or a query cache that leaves it out.',
  narrowed:
    'of which the query loaded only a part. Unless that part has a match, the rule is in doubt and hides what it guards. ' +
    'Load it whole, or use findPage(), which leaves such rules to the database.',
};

/** Tells the app that a rule read something which wasn't loaded: by an error, or once for each policy and path. */
export class UnloadedReporter {
  private readonly reported = new Map<string, Set<string>>();

  constructor(
    private readonly throws: boolean,
    private readonly log: { warn(message: string): void },
  ) {}

  report(policyName: string, { path, cause }: Unloaded): void {
    const paths = remember(this.reported, policyName, () => new Set<string>());
    if (paths.has(path)) return;
    const message = `A rule of the policy "${policyName}" reads "${path}", ${ADVICE[cause]}`;
    if (this.throws) throw new PolicyError(message);
    paths.add(path);
    this.log.warn(message);
  }
}
