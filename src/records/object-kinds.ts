import { type PolicyResolver, type RecordPolicy, ValueWithPolicy } from '../policy/index.js';
import { type Class, type Dictionary, isPlainPrototype, prototypeOf, remember } from '../utils.js';
import { isOrmWrapper, mikroOrm } from './mikro-orm.js';
import { classOfDefinition, classOfDocuments } from './mongoose/classes.js';
import { nestedDefinitionOf } from './mongoose/definitions.js';
import { mongoose } from './mongoose/documents.js';
import type { Orm } from './orm.js';
import { sequelize } from './sequelize.js';
import { SERIALIZABLE } from './serializable.js';

const ORMS: readonly Orm[] = [mongoose, sequelize, mikroOrm];

/** `boxed` is such as `new String()`, `wrapper` is an ORM's holder of a relation, and `object` is all the rest. */
type Tag =
  'object' | 'date' | 'bytes' | 'boxed' | 'map' | 'set' | 'promise' | 'serializable' | 'wrapper' | 'valueWithPolicy';

/** What all the objects with one prototype have in common. */
export interface ObjectKind {
  readonly tag: Tag;
  /** Undefined for a plain object. */
  readonly type: Class | undefined;
  /** The class's policy. */
  readonly policy: RecordPolicy | undefined;
  /** Set for an ORM's document. */
  readonly orm: Orm | undefined;
  /** It is class-validator's `ValidationError`. */
  readonly isValidationError: boolean;
}

export const PLAIN: ObjectKind = {
  tag: 'object',
  type: undefined,
  policy: undefined,
  orm: undefined,
  isValidationError: false,
};

// These are told by name, because `instanceof` fails across realms, as under Jest.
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
  if (sample instanceof ValueWithPolicy) return 'valueWithPolicy';
  if (ArrayBuffer.isView(sample)) return 'bytes';
  if ('then' in prototype && typeof (sample as Dictionary).then === 'function') return 'promise';
  if (isOrmWrapper(prototype)) return 'wrapper';
  return BUILT_INS[Object.prototype.toString.call(sample)] ?? 'object';
}

/** The class whose policy holds for the objects with this prototype. */
export function classOfPrototype(prototype: object, policies: PolicyResolver): Class | undefined {
  const type = prototype.constructor as unknown;
  if (typeof type !== 'function') return undefined;
  // A Mongoose document is no instance of its `@Schema()` class.
  const schemaClass = mongoose.owns(prototype) ? classOfDocuments(prototype, policies) : undefined;
  return schemaClass ?? (type as Class);
}

/** Tells the kind of an object. The answer is worked out once for each prototype. */
export class ObjectKinds {
  private readonly known = new WeakMap<object, ObjectKind>();

  constructor(private readonly policies: PolicyResolver) {}

  of(value: object, prototype: object | null = prototypeOf(value)): ObjectKind {
    if (prototype === Object.prototype || prototype === null) return PLAIN;
    return this.known.get(prototype) ?? this.learn(value, prototype);
  }

  private learn(sample: object, prototype: object): ObjectKind {
    // Mongoose's nested objects all have one prototype, so they go by their definitions.
    const nested = nestedDefinitionOf(sample);
    return remember(this.known, nested ?? prototype, () => this.classify(sample, prototype, nested));
  }

  private classify(sample: object, prototype: object, nested: object | undefined): ObjectKind {
    if (isPlainPrototype(prototype)) return PLAIN;
    const type = (nested && classOfDefinition(nested, this.policies)) ?? classOfPrototype(prototype, this.policies);
    const policy = type && this.policies.policyOf(type);
    // Other libraries have a class of this name too, but theirs is an Error.
    const isValidationError = type?.name === 'ValidationError' && !('stack' in sample);
    return {
      isValidationError,
      tag: policy ? 'object' : tagOf(sample, prototype),
      type,
      policy,
      orm: ORMS.find((orm) => orm.owns(prototype)),
    };
  }
}
