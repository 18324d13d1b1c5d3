import type { Access } from '../policy/audience.js';
import type { Declaration, Field, Shape } from '../policy/model.js';
import type { Scope } from './scope.js';

/** A place that a declared value goes to: what is selected there, and which policy it expects. */
export class Target {
  /** The last kind of record that came here, and its view: lists are mostly of one kind. */
  lastPrototype: object | null | undefined = undefined;
  lastView: View | undefined = undefined;

  constructor(
    readonly scope: Scope,
    readonly policy: Declaration | undefined,
    /** An object with no policy is sent as undeclared data, not refused. */
    readonly freeForm: boolean,
    /** Scalars are sent here. */
    readonly whole: boolean = scope.whole,
  ) {}
}

/** A field that is selected, and that the audience may see on some records at least. */
export class Slot extends Target {
  constructor(
    scope: Scope,
    readonly field: Field,
    readonly access: Exclude<Access, false>,
  ) {
    super(scope, scope.lens.catalog.nestedIn(field), field.json, scope.whole || field.always);
  }
}

/** Fields to a mask: few enough that V8 keeps each mask a small integer. */
export const MASK_BITS = 30;

/** Selection × shape × audience: the fields to write. Generated code reads it as bit masks. */
export class View {
  /** By the field's index in the shape. */
  readonly slots: (Slot | undefined)[] = [];
  /** The fields to write. */
  readonly selected: number[] = [];
  /** Those of them that have no rule to ask. */
  readonly open: number[] = [];
  /** Those of them that take a scalar as it is. */
  readonly direct: number[] = [];
  readonly width: number = 0;
  /** Viewers may get different answers under this shape. */
  readonly personal: boolean;
  /** Kept here by the engine, to spare it a look-up per record. */
  writer: unknown = undefined;

  constructor(
    readonly shape: Shape,
    scope: Scope,
  ) {
    const { audience, catalog } = scope.lens;
    this.personal = catalog.hasRules(shape);
    let selected = 0;
    let open = 0;
    let direct = 0;
    for (const field of shape.fields) {
      const below = scope.field(shape, field);
      const access = below !== undefined && audience.access(field);
      const slot = below && access ? new Slot(below, field, access) : undefined;
      const bit = 1 << (this.slots.length % MASK_BITS);
      if (slot) {
        selected |= bit;
        if (access === true) open |= bit;
        if (slot.whole) direct |= bit;
        this.width++;
      }
      const count = this.slots.push(slot);
      if (count % MASK_BITS === 0 || count === shape.fields.length) {
        this.selected.push(selected);
        this.open.push(open);
        this.direct.push(direct);
        selected = open = direct = 0;
      }
    }
  }

  /** The slots, without the gaps. */
  get filled(): Slot[] {
    return this.slots.filter((slot) => slot !== undefined);
  }
}
