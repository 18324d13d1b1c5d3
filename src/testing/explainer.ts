import { type FieldsetNode, mergeNodes, type Plan, type PlanEntry } from '../fieldset/index.js';
import { type Access, isComputed, isJoined, printRule, type RuleNode, ValueWithPolicy } from '../policy/index.js';
import { type ObjectKind, unwrapOrm } from '../records/index.js';
import { grants, planOf, readField, type WriteState } from '../serialize/index.js';
import { type Dictionary, isObject } from '../utils.js';

/** What `explain` found. */
export interface Explanation {
  /** Whether the viewer sees the true value. It is undefined where the answer depends on a record that wasn't given. */
  visible: boolean | undefined;
  /** A sentence that names the rule that decided. It is for developers, and may name what clients must not know of. */
  reason: string;
}

/** The explanation of one field under one policy. It has the field's entry unless the field is refused. */
type FieldExplanation = Explanation & { entry?: PlanEntry };

interface Decision {
  granted: boolean | undefined;
  /** The smallest part of the rule that settles it. */
  by: RuleNode;
}

/** A plan that can hold at a node, with the record if there is one. */
interface Candidate {
  plan: Plan;
  data?: Dictionary;
}

const visible = (reason: string): Explanation => ({ visible: true, reason });
const hidden = (reason: string): Explanation => ({ visible: false, reason });
const undecided = (reason: string): Explanation => ({ visible: undefined, reason });

/** One explanation for all the kinds of record that a node may hold. */
function summarize(explanations: readonly Explanation[]): Explanation {
  const reason = [...new Set(explanations.map((one) => one.reason))].join(' ');
  const [answer, ...others] = new Set(explanations.map((one) => one.visible));
  return others.length > 0 ? undecided(`It depends on the kind of record. ${reason}`) : { visible: answer, reason };
}

/** Follows one path for one viewer. It follows the record along too, until a list or a missing value leaves none. */
export class Explainer {
  constructor(private readonly state: WriteState) {}

  /** Gives undefined where the rest of the path adds nothing to what the field above says. */
  async follow(nodes: FieldsetNode[], path: string[], given: unknown): Promise<Explanation | undefined> {
    const value = await given;
    if (value instanceof ValueWithPolicy) {
      const narrowed = nodes.map((node) => node.under(value.policy));
      return this.follow(narrowed, path, value.value);
    }
    const kind = isObject(value) && !Array.isArray(value) ? this.state.response.kinds.of(value) : undefined;
    if (kind?.tag === 'wrapper') return this.follow(nodes, path, unwrapOrm(value as object));
    if (kind?.tag === 'set') return this.follow(nodes, path, [...(value as Set<unknown>)]);

    const record = kind?.tag === 'object' ? (value as Dictionary) : undefined;
    const candidates = this.candidatesAt(nodes, record, kind);
    const only = candidates.length === 1 ? candidates[0] : undefined;
    const [name, ...rest] = path;
    // A field can be allowed and still be null, because the one record in it is hidden.
    if (name === undefined) return only?.data && this.explainRecord(only.plan, only.data);

    if (kind?.tag === 'map') return this.follow(nodes, rest, Object.fromEntries(value as Map<string, unknown>)[name]);
    const isIndex = !record && /^\d+$/.test(name) && !candidates.some(({ plan }) => plan.entry(name));
    if (isIndex) return this.follow(nodes, rest, Array.isArray(value) ? value[Number(name)] : undefined);
    if (candidates.length === 0) {
      if (!record) return undecided(`No policy is declared for ${name}, so it depends on the class of the record.`);
      const inside = await this.follow(nodes, rest, record[name]);
      return inside ?? visible(`No policy covers ${name}, so it is sent with the field that holds it.`);
    }
    return this.followField(candidates, name, rest);
  }

  private candidatesAt(nodes: FieldsetNode[], record?: Dictionary, kind?: ObjectKind): Candidate[] {
    return nodes.flatMap<Candidate>((node) => {
      if (record && kind && (node.policy ?? kind.policy)) return planOf(record, kind, node, this.state);
      return node.plans.map((plan) => ({ plan }));
    });
  }

  /** Explains one field, and goes on below it unless it is refused. */
  private async followField(candidates: Candidate[], name: string, rest: string[]): Promise<Explanation> {
    const explanations = await Promise.all(candidates.map(({ plan, data }) => this.explainField(plan, name, data)));
    const here = summarize(explanations);
    if (here.visible === false) return here;

    const entries = explanations.flatMap(({ entry }) => entry ?? []);
    const only = candidates.length === 1 ? candidates[0] : undefined;
    const nodes = mergeNodes(entries.map(({ below }) => below));
    const inside = await this.follow(nodes, rest, only && this.read(only, entries[0], rest));
    return inside && (inside.visible === false || here.visible === true) ? inside : here;
  }

  /** The field's value. A getter at the end of the path is run only if it gives a record, which a rule could hide. */
  private async read({ plan, data }: Candidate, entry: PlanEntry | undefined, rest: string[]): Promise<unknown> {
    if (!data || !entry) return undefined;
    if (rest.length === 0 && !entry.below.policy && isComputed(entry.field)) return undefined;
    const { batch } = entry.field;
    if (!batch) return readField(entry, true, data, plan, this.state);
    const values = await batch([this.state.asInstance(data, plan.policy)], this.state.contextOf(entry));
    return (values as unknown[])[0];
  }

  /** Explains the rule for whole records. Gives undefined where there is none, or where it grants. */
  private async explainRecord(plan: Plan, record: Dictionary | undefined): Promise<Explanation | undefined> {
    const { name, allow } = plan.policy;
    const decision = await this.decide(allow, plan, plan, record);
    if (!decision || decision.granted) return undefined;
    const rule = printRule(decision.by);
    if (decision.granted === false) return hidden(`The whole ${name} is hidden, because ${rule} does not grant it.`);
    return undecided(`The whole ${name} is hidden unless ${rule} grants it, which depends on the record.`);
  }

  private async explainField(plan: Plan, name: string, record: Dictionary | undefined): Promise<FieldExplanation> {
    const { policy } = plan;
    const path = `${policy.name}.${name}`;
    const entry = plan.entry(name);
    const field = entry?.field ?? policy.fields.find((one) => one.name === name);
    if (!field) return hidden(`The policy "${policy.name}" does not list ${name}, so nobody gets it.`);

    let pending = await this.explainRecord(plan, record);
    if (pending?.visible === false) return pending;
    const granting: string[] = [];
    for (const { allow } of [field, ...field.masks]) {
      const decision = await this.decide(allow, plan, entry ?? plan, record);
      if (!decision) continue;
      const rule = printRule(decision.by);
      const outcome = allow === field.allow ? 'left out' : 'masked';
      if (decision.granted === false) return hidden(`${path} is ${outcome}, because ${rule} does not grant it.`);
      if (decision.granted) granting.push(rule);
      else pending = undecided(`${path} is ${outcome} unless ${rule} grants it, which depends on the record.`);
    }
    if (pending) return { ...pending, entry };
    if (record && entry?.counted && (await readField(entry, true, record, plan, this.state)) === undefined) {
      return hidden(`${path} can't be counted.`);
    }

    const why = granting.length > 0 ? `is granted by ${granting.join(' and ')}` : 'has no rule, so everyone may see it';
    const when = field.optIn ? ' It is sent only when the selection names it.' : '';
    return { ...visible(`${path} ${why}.${when}`), entry };
  }

  /** Asks a rule, and finds the part of it that decides. `subject` is the field that it guards, or else the plan. */
  private async decide(
    rule: Access,
    plan: Plan,
    subject: PlanEntry | Plan,
    record: Dictionary | undefined,
  ): Promise<Decision | undefined> {
    if (typeof rule === 'boolean') return undefined;
    const { audience } = this.state.response;
    const left = audience.settle(rule);
    if (typeof left !== 'boolean' && !record) return { granted: undefined, by: left };
    if (!isJoined(rule) || rule.rule === 'not') {
      return { granted: await grants(left, record ?? {}, plan, this.state, subject), by: rule };
    }

    // One part settles a list by granting, and an `allOf` by refusing.
    const decisive = rule.rule === 'anyOf';
    for (const part of rule.rules) {
      // Where roles have settled the rule, the serializer runs none of its functions, so none may run here.
      if (typeof left === 'boolean' && typeof audience.settle(part) !== 'boolean') continue;
      const decision = await this.decide(part, plan, subject, record);
      if (decision?.granted === decisive) return decision;
    }
    return { granted: !decisive, by: rule };
  }
}
