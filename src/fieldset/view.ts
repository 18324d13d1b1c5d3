import type { Access } from '../policy/audience.js';
import { type Declaration, type Field, indexOfFields, type Shape } from '../policy/model.js';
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
  readonly slots: (Slot | undefined)[];
  /** The fields to write. */
  readonly selected: number[] = [];
  /** Those of them that have no rule to ask. */
  readonly granted: number[] = [];
  /** Those of them that take a scalar as it is. */
  readonly direct: number[] = [];
  width = 0;
  /** Viewers may get different answers under this shape. */
  readonly personal: boolean;
  /** Kept here by the engine, to spare it a look-up per record. */
  writer: unknown = undefined;

  constructor(
    readonly shape: Shape,
    scope: Scope,
  ) {
    this.personal = scope.lens.catalog.hasRules(shape);
    this.slots = new Array<Slot | undefined>(shape.fields.length);
    for (let first = 0; first < shape.fields.length; first += MASK_BITS) {
      for (const masks of [this.selected, this.granted, this.direct]) masks.push(0);
    }

    const { namesOnly } = scope;
    if (!namesOnly) {
      for (let position = 0; position < shape.fields.length; position++) this.consider(position, scope);
      return;
    }
    const { byName, always } = indexOfFields(shape);
    for (const position of always) this.consider(position, scope);
    for (const name of namesOnly.keys()) this.consider(byName.get(name), scope);
  }

  private consider(position: number | undefined, scope: Scope): void {
    if (position === undefined || this.slots[position]) return;
    const field = this.shape.fields[position] as Field;
    const below = scope.field(this.shape, field);
    const access = below !== undefined && scope.lens.audience.access(field);
    if (!below || !access) return;

    const slot = (this.slots[position] = new Slot(below, field, access));
    const word = Math.floor(position / MASK_BITS);
    const bit = 1 << (position % MASK_BITS);
    (this.selected[word] as number) |= bit;
    if (access === true) (this.granted[word] as number) |= bit;
    if (slot.whole) (this.direct[word] as number) |= bit;
    this.width++;
  }

  /** The slots, without the gaps. */
  get filled(): Slot[] {
    return this.slots.filter((slot) => slot !== undefined);
  }
}

const makeView = (shape: Shape, scope: Scope): View => new View(shape, scope);

/** The fields that records of this shape get at this place. */
export function viewAt(scope: Scope, shape: Shape): View {
  return scope.perShape(shape, makeView);
}
