// Describes a path that holds values, and says where a query would see another value than the document gives.
import type { Column } from '../conditions/index.js';
import type { SchemaPath } from './mongoose.js';
import { hasGetter, isCode, isHidden, withItems, withoutDocument } from './schema.js';

export interface DocumentColumn extends Column {
  /** The type of one value, which casts it for the database. */
  readonly valueType: SchemaPath;
  /** What Mongoose puts in a document that lacks the path. For a list, it is a list. */
  readonly fallback?: unknown;
  /** Mongoose runs a path's setters on the values in a filter too. */
  readonly hasSetter?: boolean;
}

const TYPES: Record<string, Column['type'] | undefined> = {
  String: 'text',
  ObjectId: 'objectId',
  UUID: 'uuid',
  Number: 'float',
  Double: 'float',
  Int32: 'integer',
  BigInt: 'integer',
  Decimal128: 'decimal',
  Boolean: 'boolean',
  Date: 'date',
  Buffer: 'other',
};

const INT32 = [-(2 ** 31), 2 ** 31 - 1] as const;

/** Why a query can't see what a path holds, whatever its type. */
export function accessProblemOf(type: SchemaPath): string | undefined {
  if (isHidden(type)) return 'has select: false';
  return hasGetter(type) ? 'has a getter' : undefined;
}

function typeProblemOf({ instance = '', options }: SchemaPath): string | undefined {
  if (TYPES[instance]) return undefined;
  // `@Prop()` makes a Mixed path of `Types.ObjectId`, which is easily taken for the schema type.
  const advice = instance === 'Mixed' && options?.ref ? '. Give it the type Schema.Types.ObjectId' : '';
  return `is of the type ${instance}, whose values no query can compare${advice}`;
}

const UNKNOWN = Symbol('unknown');

const isEmpty = (value: unknown): boolean => /^(\[\]|\{\})$/.test(JSON.stringify(value) ?? '');

/** Whether a path's default is an empty list or subdocument, as Mongoose's own for a list and `() => ({})` are. */
export function hasEmptyDefault({ options, defaultValue, $isMongooseArray }: SchemaPath): boolean {
  const declared = options?.default;
  if (declared === undefined) return $isMongooseArray === true && defaultValue !== undefined;
  return typeof declared !== 'bigint' && isEmpty(withoutDocument(declared));
}

function fallbackOf(path: string, type: SchemaPath): unknown {
  const { defaultValue, options, $isMongooseArray } = type;
  // An id or a timestamp is made as the document is first saved, so it is taken to be stored.
  if (path === '_id' || defaultValue === Date.now) return undefined;
  if ($isMongooseArray && hasEmptyDefault(type)) return [];
  // Mongoose wraps the default of a list in a function of its own.
  if (isCode($isMongooseArray ? options?.default : defaultValue)) return UNKNOWN;
  try {
    return type.getDefault();
  } catch {
    // A setter has looked for the document.
    return UNKNOWN;
  }
}

export function columnOf(path: string, type: SchemaPath): DocumentColumn {
  const [, item] = withItems(type);
  const valueType = item ?? type;
  const { instance = '', enumValues = [], options } = valueType;
  const members = instance === 'String' && enumValues.length > 0 ? enumValues : undefined;
  const fallback = fallbackOf(path, type);
  const defaultProblem = fallback === UNKNOWN ? 'has a default that a function makes' : undefined;
  return {
    kind: 'column',
    path,
    type: members ? 'enum' : (TYPES[instance] ?? 'other'),
    // `required` and `enum` are checked only as Mongoose saves a document.
    nullable: true,
    members,
    holdsNonMembers: true,
    isList: type.$isMongooseArray,
    canBeUnset: fallback === undefined,
    range: instance === 'Int32' ? INT32 : undefined,
    problem: accessProblemOf(type) ?? typeProblemOf(valueType) ?? defaultProblem,
    valueType,
    fallback: fallback === UNKNOWN ? undefined : fallback,
    // An automatic `_id` has a setter of Mongoose's own, which changes no id.
    hasSetter: !options?.auto && withItems(type).some(({ setters = [] }) => setters.length > 0),
  };
}
