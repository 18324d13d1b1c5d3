import { PolicyError } from '../errors.js';
import { Fieldset, type Plan } from '../fieldset/index.js';
import {
  andThen,
  type Awaitable,
  childrenOf,
  type Dictionary,
  hasToJson,
  isObject,
  isThenable,
  remember,
} from '../language.js';
import { isComputed, Typed } from '../policy/index.js';
import { EVERYTHING } from '../selection/index.js';
import { grants, readField, verdictOf } from './field.js';
import { unwrapOrm } from './orms.js';
import { planOf } from './record.js';
import type { Run } from './run.js';

/** A property of a record that this viewer may not see, or not on every record. */
interface Secret {
  readonly path: string;
  readonly name: string;
  /** Runs the rules, so it is asked only once a copy has been found. */
  isShown(leaf: string): Awaitable<boolean>;
}

/** One scalar under one name: how often it stands there openly, and the secrets that hold it too. */
interface Occurrences {
  /** The value that was being noted. An earlier one mustn't vouch for what is copied from it. */
  readonly root: unknown;
  open: number;
  readonly secrets: Secret[];
}

/** Case, `_` and `-` aside, which is how copiers rename. */
const normalize = (key: string): string => key.replace(/[_-]/g, '').toLowerCase();

const withName = (names: readonly string[], key: string | undefined): readonly string[] =>
  key === undefined || names.includes(normalize(key)) ? names : [...names, normalize(key)];

/** A scalar as text, since a copy may have been through JSON. Null says nothing of where it came from. */
function leafOf(value: unknown, mayConvert: boolean): string | undefined {
  const converts =
    isObject(value) && hasToJson(value) && (mayConvert || 'toISOString' in value || '_bsontype' in value);
  const leaf = converts ? value.toJSON() : value;
  return ['string', 'number', 'boolean', 'bigint'].includes(typeof leaf) ? String(leaf) : undefined;
}

/**
 * Foreign code can copy an instance into plain data, which erases its class and so its policy. This
 * notes what a viewer may not see of the instances that go in, and looks for it in what comes out.
 */
export class Secrets {
  private readonly byName = new Map<string, Map<string, Occurrences>>();
  private readonly secretNames = new Set<string>();
  private readonly noted = new Set<object>();
  private readonly withoutRecords = new Set<object>();

  constructor(private readonly run: Run) {}

  holdsRecord(value: object): boolean {
    const reached = new Set([value]);
    for (const one of reached) {
      if (this.run.job.kinds.of(one).list) return true;
      if (!this.withoutRecords.has(one))
        for (const [, child] of this.childrenOf(one)) if (isObject(child)) reached.add(child);
    }
    for (const one of reached) this.withoutRecords.add(one);
    return false;
  }

  /** Takes note of the instances in a value, and says whether there is anything to look for. */
  note(root: unknown): boolean {
    if (!isObject(root) || !this.holdsRecord(root)) return false;
    const { audience, kinds, findings } = this.run.job;
    const undeclared = Fieldset.of(audience, EVERYTHING, undefined);
    const queue = [
      { value: root as unknown, place: undeclared, names: [] as readonly string[], secrets: [] as Secret[] },
    ];
    for (const { value, place, names, secrets } of queue) {
      const kind = isObject(value) && !Array.isArray(value) ? kinds.of(value) : undefined;
      const isRecord =
        kind?.list ?? (place.policy && kind?.tag === 'object' && (kind.orm ?? !hasToJson(value as object)));
      const leaf = isRecord || kind?.orm ? undefined : leafOf(value, secrets.length > 0);
      if (leaf !== undefined && secrets.length === 0)
        for (const name of names) this.occurrences(root, name, leaf).open++;
      if (leaf !== undefined)
        for (const secret of secrets) this.occurrences(root, secret.name, leaf).secrets.push(secret);
      if (!isObject(value)) continue;

      // What is shared gives its own scalars each time, but the rest of it is gone through once.
      const isNew = !this.noted.has(value);
      this.noted.add(value);
      const record = kind && isRecord ? planOf(value, kind, place, this.run) : undefined;
      findings.personal ||= record?.plan.personal === true;
      for (const [key, child] of this.childrenOf(value)) {
        if (!isNew && isObject(child) && !Array.isArray(value) && leafOf(child, false) === undefined) continue;
        if (!isNew && Array.isArray(child)) continue;
        const { below, secret } =
          record && key !== undefined ? this.propertyOf(record.plan, record.data, key) : { below: place };
        queue.push({
          value: child,
          place: below ?? undeclared,
          names: withName(names, key),
          secrets: secret ? [...secrets.slice(-2), secret] : secrets,
        });
      }
    }
    return this.secretNames.size > 0;
  }

  /** Throws a `PolicyError` if the plain parts of a value hold what was noted. `who` starts its message. */
  check(copy: unknown, who: string, fix: string): Awaitable<void> {
    const counts = new Map<Occurrences, { leaf: string; count: number }>();
    this.forEachLeaf(copy, false, (leaf, names) => {
      for (const name of names) {
        const found = this.byName.get(name)?.get(leaf);
        if (found?.secrets.length) remember(counts, found, () => ({ leaf, count: 0 })).count++;
      }
    });
    const checks = [...counts].flatMap(([{ open, secrets }, { leaf, count }]) =>
      count > open ? { secrets, leaf, excess: count - open } : [],
    );
    const from = (index: number, at: number, shown: number, hidden?: Secret): Awaitable<void> => {
      for (let one = checks[index]; one; one = checks[++index], at = shown = 0, hidden = undefined) {
        for (; at < one.secrets.length && shown < one.excess; at++) {
          const secret = one.secrets[at] as Secret;
          const isShown = secret.isShown(one.leaf);
          if (isThenable(isShown))
            return andThen(isShown, (late) => from(index, at + 1, shown + Number(late), late ? hidden : secret));
          if (isShown) shown++;
          else hidden = secret;
        }
        if (hidden && shown < one.excess) {
          throw new PolicyError(
            `${who} copied ${hidden.path}, which this viewer may not see, into plain data that no policy covers. ${fix}`,
          );
        }
      }
    };
    return from(0, 0, 0);
  }

  /** Unless `inRecords`, an instance that has a policy gives only the parts that the policy won't filter. */
  private forEachLeaf(root: unknown, inRecords: boolean, use: (leaf: string, names: readonly string[]) => void): void {
    const { kinds, engine } = this.run.job;
    const seen = new Set<object>();
    const queue = [{ value: root, names: [] as readonly string[] }];
    for (const { value, names } of queue) {
      if (isObject(value) && seen.has(value)) continue;
      const isFiltered = !inRecords && isObject(value) && kinds.of(value).list !== undefined;
      const mayConvert = inRecords || names.some((name) => this.secretNames.has(name));
      const leaf = isFiltered ? undefined : leafOf(value, mayConvert);
      if (leaf !== undefined) use(leaf, names);
      if (leaf !== undefined || !isObject(value)) continue;
      seen.add(value);
      for (const [key, child] of isFiltered ? this.unfilteredParts(value) : this.childrenOf(value)) {
        if (key === undefined || !engine.redacts?.(key)) queue.push({ value: child, names: withName(names, key) });
      }
    }
  }

  /** A copy can also sit in a record's free-form field, or be spread over a class that sends its own keys. */
  private unfilteredParts(record: Dictionary): ReturnType<typeof childrenOf> {
    const { audience, kinds } = this.run.job;
    const { plan } = planOf(record, kinds.of(record), Fieldset.of(audience, EVERYTHING, undefined), this.run);
    const open = plan.entries.filter(
      ({ field, allow, masks, below }) =>
        below.json && allow === true && masks.length === 0 && !field.transform && !isComputed(field),
    );
    if (plan.allow !== true || open.length === 0) return [];
    return [...this.childrenOf(record)].filter(([key]) => open.some(({ field }) => field.source === key));
  }

  private propertyOf(plan: Plan, record: Dictionary, key: string): { below?: Fieldset; secret?: Secret } {
    const { run } = this;
    const stored = plan.entries.find(({ field }) => !isComputed(field) && field.source === key);
    const entry = stored ?? plan.entry(key);
    const isAsStored = stored !== undefined && !stored.field.transform;
    if (isAsStored && plan.allow === true && stored.allow === true && stored.masks.length === 0)
      return { below: stored.below };

    const isShown = (leaf: string): Awaitable<boolean> => {
      if (!entry || entry.field.batch) return false;
      const verdict = andThen(
        grants(plan.allow, record, plan, run),
        (granted) => granted && verdictOf(entry, record, plan, run),
      );
      return andThen(verdict, (given) => {
        if (given === false || (given === true && isAsStored)) return given;
        // The field sends something made from the property, which may be the same or a part of it.
        return andThen(readField(entry, given, record, plan, run), (sent) => {
          let isSent = false;
          this.forEachLeaf(sent instanceof Typed ? sent.value : sent, true, (other) => (isSent ||= other === leaf));
          return isSent;
        });
      });
    };
    this.secretNames.add(normalize(key));
    return { below: stored?.below, secret: { path: `${plan.list.name}.${key}`, name: normalize(key), isShown } };
  }

  private occurrences(root: unknown, name: string, leaf: string): Occurrences {
    const byLeaf = remember(this.byName, name, () => new Map<string, Occurrences>());
    if (byLeaf.get(leaf)?.root !== root) byLeaf.delete(leaf);
    return remember(byLeaf, leaf, () => ({ root, open: 0, secrets: [] }));
  }

  private childrenOf(value: object): ReturnType<typeof childrenOf> {
    const { orm, tag } = this.run.job.kinds.of(value);
    if (tag === 'wrapper') return [[undefined, unwrapOrm(value)]];
    // A copy of bytes is a list of numbers, and a few of them are enough to know it by.
    if (tag === 'bytes') return childrenOf(Array.prototype.slice.call(value, 0, 8) as unknown[]);
    return orm ? Object.entries(orm.data(value as Dictionary)) : childrenOf(value);
  }
}
