import { FieldsetNode, findUnknown, type UnknownPath } from '../fieldset/index.js';
import { remember } from '../utils.js';
import type { Audience, PolicyReference } from '../policy/index.js';
import { type Limits, NO_SELECTION, parseSelection, type Selection } from '../selection/index.js';

/** A selection laid over a policy, for one audience. */
export interface Narrowed {
  readonly node: FieldsetNode;
  readonly unknown: readonly UnknownPath[];
  /** Viewers may get different answers under the policy. */
  readonly personal: boolean;
  readonly defaults: Selection | undefined;
}

interface Remembered {
  /** What each of its fieldsets counts towards the cache's size. */
  readonly size: number;
  /** Routes with one policy may differ in their `defaults`, so each audience has a short list. */
  readonly byPolicy: WeakMap<object, WeakMap<Audience, Narrowed[]>>;
}

const MAX_TEXT = 1024;
/** In characters. A fieldset has about as many places as its text has names, so this bounds memory too. */
const MAX_SIZE = 65_536;
const OVERHEAD = 64;
const MAX_CANDIDATES = 512;
/** Under a wildcard, a short text can lead to any number of places. */
const GOES_ON_AFTER_WILDCARD = /\*\s*[./{(]/;
const UNDECLARED = {};

/** Remembers the selections that clients repeat, parsed and narrowed. When it is full it starts again. */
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
    if (!this.candidates.delete(text)) this.candidates.add(text);
    else if (!GOES_ON_AFTER_WILDCARD.test(text)) {
      this.grow(text.length + OVERHEAD);
      this.byText.set(text, selection);
      this.remembered.set(selection, { size: text.length + OVERHEAD, byPolicy: new WeakMap() });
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
    const known = remembered?.byPolicy.get(reference ?? UNDECLARED)?.get(audience);
    if (known) for (const narrowed of known) if (narrowed.defaults === defaults) return narrowed;

    const policy = reference && audience.policies.resolve(reference);
    const node = FieldsetNode.of(audience, defaults ? selection.withDefaults(defaults) : selection, policy);
    const unknown = policy && selection !== NO_SELECTION ? findUnknown(node) : [];
    const narrowed = {
      node,
      unknown,
      defaults,
      personal: policy !== undefined && audience.policies.hasRules(policy),
    };
    if (remembered) {
      const byAudience = remember(
        remembered.byPolicy,
        reference ?? UNDECLARED,
        () => new WeakMap<Audience, Narrowed[]>(),
      );
      remember(byAudience, audience, () => []).push(narrowed);
      this.grow(remembered.size);
    }
    return narrowed;
  }

  private grow(size: number): void {
    if ((this.size += size) <= MAX_SIZE) return;
    this.byText.clear();
    this.remembered.clear();
    this.size = 0;
  }
}
