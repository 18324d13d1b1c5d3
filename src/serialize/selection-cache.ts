import { FieldsetNode, findUnknown, type UnknownPath } from '../fieldset/index.js';
import type { Audience, PolicyReference } from '../policy/index.js';
import { type Limits, NO_SELECTION, parseSelection, type Selection } from '../selection/index.js';
import { remember } from '../utils.js';

/** A selection laid over a policy, for one audience. */
export interface Narrowed {
  readonly node: FieldsetNode;
  readonly unknown: readonly UnknownPath[];
  /** Viewers may get different answers under the policy. */
  readonly personal: boolean;
  readonly defaults: Selection | undefined;
}

/** All that has been made of one remembered selection. */
interface Remembered {
  /** What each of its `Narrowed` counts towards the cache's size. */
  readonly size: number;
  /** Routes with one policy may differ in their `defaults`, so each audience has a short list. */
  readonly byPolicy: WeakMap<object, WeakMap<Audience, Narrowed[]>>;
}

/** A longer selection is never remembered. */
const MAX_TEXT = 1024;
/** In characters. A fieldset has about as many nodes as its text has names, so this bounds memory too. */
const MAX_SIZE = 65_536;
/** What an entry counts besides its text. */
const OVERHEAD = 64;
const MAX_CANDIDATES = 512;
/** Under a wildcard, a short text can lead to any number of nodes, so it is never remembered. */
const GOES_ON_AFTER_WILDCARD = /\*\s*[./{(]/;
/** The key for a route that has no policy. */
const UNDECLARED = {};

/** Remembers the selections that clients repeat, parsed and narrowed. When it is full, it is emptied. */
export class SelectionCache {
  private readonly byText = new Map<string, Selection>();
  /** Texts that have been seen once. Remembering what never comes again would only burden the garbage collector. */
  private readonly candidates = new Set<string>();
  private readonly remembered = new Map<Selection, Remembered>();
  private readonly unselected: Remembered = { size: 0, byPolicy: new WeakMap() };
  private size = 0;

  constructor(private readonly limits: Required<Limits>) {}

  parse(text: string): Selection {
    const known = this.byText.get(text);
    if (known) return known;
    const selection = parseSelection(text, this.limits);
    if (text.length > MAX_TEXT) return selection;
    if (this.candidates.size >= MAX_CANDIDATES) this.candidates.clear();
    const isRepeated = this.candidates.delete(text);
    if (!isRepeated) {
      this.candidates.add(text);
    } else if (!GOES_ON_AFTER_WILDCARD.test(text)) {
      const size = text.length + OVERHEAD;
      this.grow(size);
      this.byText.set(text, selection);
      this.remembered.set(selection, { size, byPolicy: new WeakMap() });
    }
    return selection;
  }

  narrow(
    audience: Audience,
    selection: Selection,
    reference: PolicyReference | undefined,
    defaults: Selection | undefined,
  ): Narrowed {
    const remembered = selection === NO_SELECTION ? this.unselected : this.remembered.get(selection);
    const policyKey = reference ?? UNDECLARED;
    const known = remembered?.byPolicy.get(policyKey)?.get(audience);
    if (known) for (const narrowed of known) if (narrowed.defaults === defaults) return narrowed;

    const policy = reference && audience.policies.resolve(reference);
    const node = FieldsetNode.of(audience, defaults ? selection.withDefaults(defaults) : selection, policy);
    const unknown = policy && selection !== NO_SELECTION ? findUnknown(node) : [];
    const personal = policy !== undefined && audience.policies.hasRules(policy);
    const narrowed = { node, unknown, defaults, personal };
    if (remembered) {
      const byAudience = remember(remembered.byPolicy, policyKey, () => new WeakMap<Audience, Narrowed[]>());
      remember(byAudience, audience, () => []).push(narrowed);
      this.grow(remembered.size);
    }
    return narrowed;
  }

  private grow(size: number): void {
    this.size += size;
    if (this.size <= MAX_SIZE) return;
    this.byText.clear();
    this.remembered.clear();
    this.size = 0;
  }
}
