import { type Class, type Dictionary, isPlainPrototype, prototypeOf, remember } from '../language.js';
import { classOfDefinition, nestedDefinitionOf } from '../mongoose/index.js';
import { type AllowList, type Classes, Typed } from '../policy/index.js';
import { classOfPrototype, isOrmWrapper, type Orm, ormOf } from './orms.js';
import { SERIALIZABLE } from './serializable.js';

type Tag = 'object' | 'date' | 'bytes' | 'boxed' | 'map' | 'set' | 'promise' | 'serializable' | 'wrapper' | 'typed';

/** What all the objects with one prototype have in common. */
export interface Kind {
  readonly tag: Tag;
  /** Undefined for a plain object. */
  readonly type: Class | undefined;
  /** The class's policy. */
  readonly list: AllowList | undefined;
  readonly orm: Orm | undefined;
  /** It is class-validator's `ValidationError`. */
  readonly isValidationError: boolean;
}

export const PLAIN: Kind = {
  tag: 'object',
  type: undefined,
  list: undefined,
  orm: undefined,
  isValidationError: false,
};

// By name and not by `instanceof`, which fails across realms, as under Jest.
const BUILT_INS: Record<string, Tag | undefined> = {
  '[object Date]': 'date',
  '[object Map]': 'map',
  '[object Set]': 'set',
  '[object String]': 'boxed',
  '[object Number]': 'boxed',
  '[object Boolean]': 'boxed',
};

function tagOf(sample: object, prototype: object): Tag {
  if (SERIALIZABLE in prototype) return 'serializable';
  if (sample instanceof Typed) return 'typed';
  if (ArrayBuffer.isView(sample)) return 'bytes';
  if ('then' in prototype && typeof (sample as Dictionary).then === 'function') return 'promise';
  if (isOrmWrapper(prototype)) return 'wrapper';
  return BUILT_INS[Object.prototype.toString.call(sample)] ?? 'object';
}

/** Sorts objects by prototype, once for each. */
export class Kinds {
  private readonly known = new WeakMap<object, Kind>();

  constructor(private readonly classes: Classes) {}

  of(value: object, prototype: object | null = prototypeOf(value)): Kind {
    if (prototype === Object.prototype || prototype === null) return PLAIN;
    return this.known.get(prototype) ?? this.learn(value, prototype);
  }

  private learn(sample: object, prototype: object): Kind {
    // Mongoose's nested objects all have one prototype, so they go by their definitions.
    const nested = nestedDefinitionOf(sample);
    return remember(this.known, nested ?? prototype, () => this.classify(sample, prototype, nested));
  }

  private classify(sample: object, prototype: object, nested: object | undefined): Kind {
    if (isPlainPrototype(prototype)) return PLAIN;
    const type = (nested && classOfDefinition(nested, this.classes)) ?? classOfPrototype(prototype, this.classes);
    const list = type && this.classes.policyOf(type);
    // Other libraries have a class of this name too, but theirs is an Error.
    const isValidationError = type?.name === 'ValidationError' && !('stack' in sample);
    return { isValidationError, tag: list ? 'object' : tagOf(sample, prototype), type, list, orm: ormOf(prototype) };
  }
}
