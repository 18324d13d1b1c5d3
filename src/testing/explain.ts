import { transformerDecorators } from '../class-transformer/index.js';
import type { SerializerOptions } from '../create-serializer.js';
import { PolicyError, rejectUnknownOptions } from '../errors.js';
import { type PlanEntry, type FieldsetNode, mergeNodes, type Plan } from '../fieldset/index.js';
import { type Dictionary, isObject } from '../utils.js';
import {
  type Access,
  checkReference,
  checkViewer,
  type Hierarchy,
  type Inject,
  isComputed,
  isJoined,
  type PolicyLike,
  printRule,
  type RuleNode,
  ValueWithPolicy,
  type Viewer,
} from '../policy/index.js';
import { EVERYTHING, namesOfPath } from '../selection/index.js';
import { unwrapOrm } from '../records/index.js';
import { Engine, grants, planOf, readField, ResponseContext, WriteState } from '../serialize/index.js';

/** What `explain` found. */
export interface Explanation {
  /** Whether the viewer sees the true value. It is undefined where that takes a record. */
  visible: boolean | undefined;
  /** A sentence that names the rule that decided. It is for developers, and may name what clients must not know of. */
  reason: string;
}

interface Decision {
  granted: boolean | undefined;
  /** The smallest part of the rule that settles it. */
  by: RuleNode;
}

/** A plan that can hold at a place, with the record if there is one. */
interface Candidate {
  plan: Plan;
  data?: Dictionary;
}

/** Follows one path for one viewer, with the record in hand for as long as there is just one. */
class Explainer {
  constructor(private readonly state: WriteState) {}

  /** Gives undefined where the rest of the path adds nothing to what the field above says. */
  async follow(nodes: FieldsetNode[], [name, ...rest]: string[], held: unknown): Promise<Explanation | undefined> {
    const value = await held;
    const kind = isObject(value) && !Array.isArray(value) ? this.state.response.kinds.of(value) : undefined;
    const again = (inner: unknown, at = nodes): Promise<Explanation | undefined> =>
      this.follow(at, name === undefined ? [] : [name, ...rest], inner);
    if (value instanceof ValueWithPolicy)
      return again(
        value.value,
        nodes.map((node) => node.under(value.policy)),
      );
    if (kind?.tag === 'wrapper') return again(unwrapOrm(value as object));
    if (kind?.tag === 'set') return again([...(value as Set<unknown>)]);

    const record = kind?.tag === 'object' ? (value as Dictionary) : undefined;
    const kinds = nodes.flatMap<Candidate>((node) =>
      record && kind && (node.policy ?? kind.policy)
        ? planOf(record, kind, node, this.state)
        : node.plans.map((plan) => ({ plan })),
    );
    const only = kinds.length === 1 ? kinds[0] : undefined;
    // A field can be allowed and still be null, because the one record in it is hidden.
    if (name === undefined) return only?.data && this.ofRecord(only.plan, only.data);

    if (kind?.tag === 'map') return this.follow(nodes, rest, Object.fromEntries(value as Map<string, unknown>)[name]);
    if (!record && /^\d+$/.test(name) && !kinds.some(({ plan }) => plan.entry(name)))
      return this.follow(nodes, rest, Array.isArray(value) ? value[Number(name)] : undefined);
    if (kinds.length === 0) {
      if (!record)
        return {
          visible: undefined,
          reason: `No policy is declared for ${name}, so it depends on the class of the record.`,
        };
      const reason = `No policy covers ${name}, so it is sent with the field that holds it.`;
      return (await this.follow(nodes, rest, record[name])) ?? { visible: true, reason };
    }

    const steps = await Promise.all(kinds.map(({ plan, data }) => this.step(plan, name, data)));
    const passed = steps.filter((step) => step.visible !== false);
    const mixed = new Set(steps.map(({ visible }) => visible)).size > 1;
    const reasons = [...new Set(steps.map(({ reason }) => reason))].join(' ');
    const here: Explanation = mixed
      ? { visible: undefined, reason: `It depends on the kind of record. ${reasons}` }
      : { visible: steps[0]?.visible, reason: reasons };
    if (passed.length === 0) return here;
    if (only?.data && passed[0]?.entry?.counted && here.visible) {
      const count = await readField(passed[0].entry, true, only.data, only.plan, this.state);
      if (count === undefined) return { visible: false, reason: `${only.plan.policy.name}.${name} can't be counted.` };
    }

    const below = mergeNodes(passed.flatMap(({ entry }) => entry?.below ?? []));
    const next = await this.follow(below, rest, only && this.read(only, passed[0]?.entry, rest));
    return next && (next.visible === false || here.visible === true) ? next : here;
  }

  private async read({ plan, data }: Candidate, entry: PlanEntry | undefined, rest: string[]): Promise<unknown> {
    if (!data || !entry || (rest.length === 0 && !entry.below.policy && isComputed(entry.field))) return undefined;
    const { batch } = entry.field;
    if (!batch) return readField(entry, true, data, plan, this.state);
    return ((await batch([this.state.asInstance(data, plan.policy)], this.state.contextOf(entry))) as unknown[])[0];
  }

  private async ofRecord(plan: Plan, record: Dictionary | undefined): Promise<Explanation | undefined> {
    const { name, allow } = plan.policy;
    const decision = await this.decide(allow, plan, plan, record);
    if (!decision || decision.granted) return undefined;
    const rule = printRule(decision.by);
    if (decision.granted === false)
      return { visible: false, reason: `The whole ${name} is hidden, because ${rule} does not grant it.` };
    return {
      visible: undefined,
      reason: `The whole ${name} is hidden unless ${rule} grants it, which depends on the record.`,
    };
  }

  private async step(
    plan: Plan,
    name: string,
    record: Dictionary | undefined,
  ): Promise<Explanation & { entry?: PlanEntry }> {
    const { policy } = plan;
    const path = `${policy.name}.${name}`;
    const entry = plan.entry(name);
    const field = entry?.field ?? policy.fields.find((one) => one.name === name);
    if (!field)
      return { visible: false, reason: `The policy "${policy.name}" does not list ${name}, so nobody gets it.` };

    let open = await this.ofRecord(plan, record);
    if (open?.visible === false) return open;
    const granting: string[] = [];
    for (const { allow } of [field, ...field.masks]) {
      const decision = await this.decide(allow, plan, entry ?? plan, record);
      if (!decision) continue;
      const rule = printRule(decision.by);
      const fate = allow === field.allow ? 'left out' : 'masked';
      if (decision.granted === false)
        return { visible: false, reason: `${path} is ${fate}, because ${rule} does not grant it.` };
      if (decision.granted) granting.push(rule);
      else
        open = {
          visible: undefined,
          reason: `${path} is ${fate} unless ${rule} grants it, which depends on the record.`,
        };
    }
    const why = granting.length > 0 ? `is granted by ${granting.join(' and ')}` : 'has no rule, so everyone may see it';
    return {
      entry,
      ...(open ?? {
        visible: true,
        reason: `${path} ${why}.${field.optIn ? ' It is sent only when the selection names it.' : ''}`,
      }),
    };
  }

  private async decide(
    rule: Access,
    plan: Plan,
    of: PlanEntry | Plan,
    record: Dictionary | undefined,
  ): Promise<Decision | undefined> {
    if (typeof rule === 'boolean') return undefined;
    const left = this.state.response.audience.settle(rule);
    if (typeof left !== 'boolean' && !record) return { granted: undefined, by: left };
    if (!isJoined(rule) || rule.rule === 'not')
      return { granted: await grants(left, record ?? {}, plan, this.state, of), by: rule };

    const decisive = rule.rule === 'anyOf';
    for (const part of rule.rules) {
      // No function runs here that the serializer would have spared.
      if (typeof left === 'boolean' && typeof this.state.response.audience.settle(part) !== 'boolean') continue;
      const decision = await this.decide(part, plan, of, record);
      if (decision?.granted === decisive) return decision;
    }
    return { granted: !decisive, by: rule };
  }
}

/**
 * Says whether a viewer sees the field at a dotted path, and which rule decided. With a `record` it runs
 * the rules on it; an index picks an item of a list, as in `articles.0.title`. Never send the answer to a client.
 */
export async function explain(
  policy: PolicyLike,
  path: string,
  options: { viewer: Viewer; record?: object; hierarchy?: Hierarchy; inject?: SerializerOptions['inject'] },
): Promise<Explanation> {
  rejectUnknownOptions('explain()', options, ['viewer', 'record', 'hierarchy', 'inject']);
  const names = namesOfPath(path);
  if (!names) throw new PolicyError("explain() needs a dotted path of public names, such as 'author.email'.");
  // What an app would find in its log, such as a path that wasn't loaded, is a part of the reason here.
  const warnings: string[] = [];
  const log = { warn: (message: string) => warnings.push(message), error: () => undefined };
  const inject = options.inject as Inject | undefined;
  const engine = new Engine({ hierarchy: options.hierarchy }, transformerDecorators(), inject, log);
  const reference = checkReference('explain()', policy, 'Give it a policy or a class.');
  const response = new ResponseContext(engine, {
    viewer: checkViewer(options.viewer),
    policy: reference,
    selection: EVERYTHING,
  });
  const explanation = await new Explainer(new WriteState(response)).follow([response.node], names, options.record);
  if (!explanation) return { visible: undefined, reason: `The path ${path} names no field.` };
  return { visible: explanation.visible, reason: [explanation.reason, ...warnings].join(' ') };
}
