// The neutral condition that rules and filters become, and that each adapter translates.
// Unlike SQL it has two values: a test is false on null, and so its negation is true there.
import type { Column, Relation } from './table.js';

/** It suits its column's type. A uuid, an ObjectId and a decimal may be text. */
export type Value = string | number | bigint | boolean | Date;

export type Operator =
  /** The value is null, or the document lacks it. */
  | 'null'
  /** The document lacks it. */
  | 'unset'
  /** It is one of the values. Text is compared exactly, whatever the collation. In a list, any item will do. */
  | 'in'
  | 'gt'
  | 'gte'
  | 'lt'
  | 'lte'
  /** The text is taken literally, under the database's own collation. */
  | 'contains'
  | 'startsWith';

export interface Test {
  readonly kind: 'test';
  readonly column: Column;
  readonly operator: Operator;
  /** None for `null` and `unset`, at least one for `in`, and one for the others. */
  readonly values: readonly Value[];
  readonly negated: boolean;
}

/** Some related record passes. */
export interface Exists {
  readonly kind: 'exists';
  readonly relation: Relation;
  readonly where: true | Clause;
  readonly negated: boolean;
}

/** It has two parts at least, since ORMs disagree on what an empty one means. */
export interface Junction {
  readonly kind: 'and' | 'or';
  readonly parts: readonly Clause[];
}

export type Clause = Test | Exists | Junction;

/** Constants are folded away, so a boolean is only ever the whole condition. */
export type Condition = boolean | Clause;

/** Databases parse a long chain as a deep tree, and SQLite refuses one that is 1,000 deep. */
const MAX_PARTS = 50;

function junction(kind: Junction['kind'], conditions: readonly Condition[]): Condition {
  const decisive = kind === 'or';
  if (conditions.includes(decisive)) return decisive;
  const parts = conditions.filter((part) => typeof part !== 'boolean');
  if (parts.length <= 1) return parts[0] ?? !decisive;
  if (parts.length <= MAX_PARTS) return { kind, parts };
  const half = parts.length >> 1;
  return junction(kind, [junction(kind, parts.slice(0, half)), junction(kind, parts.slice(half))]);
}

export const and = (conditions: readonly Condition[]): Condition => junction('and', conditions);

export const or = (conditions: readonly Condition[]): Condition => junction('or', conditions);

export function negate(condition: Condition): Condition {
  if (typeof condition === 'boolean') return !condition;
  if ('parts' in condition) return junction(condition.kind === 'and' ? 'or' : 'and', condition.parts.map(negate));
  return { ...condition, negated: !condition.negated };
}

export function test(column: Column, operator: Operator, values: readonly Value[] = []): Condition {
  if (operator === 'in' && values.length === 0) return false;
  if (operator === 'null' && !column.nullable) return false;
  if (operator === 'unset' && !column.canBeUnset) return false;
  return { kind: 'test', column, operator, values, negated: false };
}

export function exists(relation: Relation, where: Condition): Condition {
  return where !== false && { kind: 'exists', relation, where, negated: false };
}

/** Gives the same text for conditions that have the same structure and values. */
export function conditionKey(condition: Condition): string {
  return JSON.stringify(condition, (key, value: unknown) => {
    if (key === 'column' || key === 'relation') return (value as Column | Relation).path;
    return typeof value === 'bigint' ? String(value) : value;
  });
}
