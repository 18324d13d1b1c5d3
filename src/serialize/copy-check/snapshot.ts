import { FieldsetNode, type Plan } from '../../fieldset/index.js';
import { EVERYTHING } from '../../selection/index.js';
import { type Dictionary, hasToJson, isObject, remember } from '../../utils.js';
import { planOf } from '../walk/record.js';
import type { WriteState } from '../write-state.js';
import { contentsOf, type Fingerprint, textOf } from './contents.js';
import { Property } from './property.js';

/** What one object held at one time. Code that copies a value may also change it, as in `page.items = copies`. */
export class Snapshot {
  keys: readonly (string | undefined)[] = [];
  /** Scalars, and a snapshot for each object. */
  values: readonly unknown[] = [];
  /** One for each key, if the object is a record. */
  properties: readonly (Property | undefined)[] | undefined = undefined;
  /** A record or an ORM's object is no scalar, whatever its `toJSON` gives. */
  mayBeScalar = true;
  /** The object, if its class has a policy. */
  instance: object | undefined = undefined;

  /** @param object for a record, the object that its rules are given */
  constructor(public object: Dictionary) {}
}

/** The fingerprint of one of a snapshot's values. Other objects than instances and scalars have none. */
export function fingerprintOf(value: unknown, mayConvert: boolean): Fingerprint | undefined {
  if (!(value instanceof Snapshot)) return textOf(value, () => false);
  return value.mayBeScalar ? textOf(value.object, () => mayConvert) : value.instance;
}

/** Takes snapshots, reading each object once for each policy that is declared for it. */
export class Snapshots {
  private readonly byPolicy = new Map<unknown, Map<object, Snapshot>>();
  /** Records of one plan mostly have the same keys, and then share their `keys` and `properties`. */
  private readonly lastOfPlan = new Map<Plan | undefined, Snapshot>();
  private readonly properties = new Map<Plan, Map<string, Property>>();

  constructor(private readonly state: WriteState) {}

  /** Calls `onRestricted` for each restricted property of the records that no earlier snapshot has reached. */
  take(root: Dictionary, onRestricted: (property: Property, value: unknown) => void): Snapshot {
    const { audience, kinds } = this.state.response;
    const undeclared = FieldsetNode.of(audience, EVERYTHING, undefined);
    const unread: [Snapshot, FieldsetNode][] = [];
    const snapshotOf = (object: Dictionary, node: FieldsetNode): Snapshot => {
      const known = remember(this.byPolicy, node.policy, () => new Map<object, Snapshot>());
      return remember(known, object, () => {
        const snapshot = new Snapshot(object);
        unread.push([snapshot, node]);
        return snapshot;
      });
    };

    const first = snapshotOf(root, undeclared);
    for (let next = unread.pop(); next; next = unread.pop()) {
      const [snapshot, node] = next;
      const contents = contentsOf(snapshot.object, kinds);
      const keys = contents.map(([key]) => key);
      this.describe(snapshot, keys, node);
      snapshot.values = contents.map(([, child], index) => {
        const property = snapshot.properties?.[index];
        const below = property ? (property.below ?? undeclared) : node;
        const value = isObject(child) ? snapshotOf(child, below) : child;
        if (property?.isRestricted) onRestricted(property, value);
        return value;
      });
    }
    return first;
  }

  /** Fills in all of a snapshot but its values. */
  private describe(snapshot: Snapshot, keys: Snapshot['keys'], node: FieldsetNode): void {
    const { object } = snapshot;
    const { kinds, findings } = this.state.response;
    const kind = kinds.of(object);
    const isDeclared = node.policy && kind.tag === 'object' && (kind.orm ?? !hasToJson(object));
    const isRecord = !Array.isArray(object) && (kind.policy ?? isDeclared);
    const record = isRecord ? planOf(object, kind, node, this.state) : undefined;
    const plan = record?.plan;
    findings.personal ||= plan?.personal === true;
    snapshot.object = record?.data ?? object;
    snapshot.instance = kind.policy && object;
    snapshot.mayBeScalar = !record && !kind.orm;

    const last = this.lastOfPlan.get(plan);
    if (last?.keys.length === keys.length && last.keys.every((key, index) => key === keys[index])) {
      snapshot.keys = last.keys;
      snapshot.properties = last.properties;
      return;
    }
    snapshot.keys = keys;
    snapshot.properties = plan && keys.map((key) => (key === undefined ? undefined : this.propertyOf(plan, key)));
    this.lastOfPlan.set(plan, snapshot);
  }

  private propertyOf(plan: Plan, key: string): Property {
    const byKey = remember(this.properties, plan, () => new Map<string, Property>());
    return remember(byKey, key, () => new Property(plan, key));
  }
}
