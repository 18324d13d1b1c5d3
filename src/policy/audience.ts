import type { Field } from './model.js';
import type { Gate, RecordRule } from './rules.js';
import { idText, type Viewer } from './viewer.js';

/** Yes, no, or the gates that each record must still pass. */
export type Access = boolean | readonly (readonly RecordRule[])[];

export function isSignedIn(viewer: Viewer): boolean {
  return Boolean(viewer.user) || idText(viewer.id) !== undefined;
}

/** All the viewers whom roles can't tell apart. This is where "who may see a field" is decided. */
export class Audience {
  constructor(
    /** With the roles that the hierarchy implies. */
    readonly roles: ReadonlySet<string>,
    private readonly signedIn: boolean,
    private readonly hasId: boolean,
  ) {}

  access(field: Field): Access {
    if (field.gates.length === 0) return true;
    const undecided = field.gates.filter((gate) => !this.passes(gate)).map((gate) => this.mightPass(gate));
    if (undecided.some((rules) => rules.length === 0)) return false;
    return undecided.length === 0 || undecided;
  }

  private passes(gate: Gate): boolean {
    return gate.some((rule) => {
      if (typeof rule === 'object') return rule.rule === 'signedIn' && this.signedIn;
      return typeof rule !== 'function' && this.roles.has(String(rule));
    });
  }

  /** Owner rules come first: they are cheap, and may spare a function its query. */
  private mightPass(gate: Gate): RecordRule[] {
    const owners = gate.filter((rule) => typeof rule === 'object' && rule.rule === 'owner');
    return [...(this.hasId ? owners : []), ...gate.filter((rule) => typeof rule === 'function')];
  }
}
