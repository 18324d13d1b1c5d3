import type { Constant, Expectation } from './expectation.js';
import { type Access, isJoined, type IsRule } from './model.js';
import { isDate } from './values.js';

function printConstant(value: Constant): string {
  if (isDate(value)) return value.toISOString();
  return typeof value === 'string' ? `'${value}'` : String(value);
}

function printExpectation(expectation: Expectation): string {
  if ('bounds' in expectation) {
    const bounds = expectation.bounds.map(({ operator, limit }) => `${operator}: ${printConstant(limit)}`);
    return `{ ${bounds.join(', ')} }`;
  }
  const values = expectation.values.map(printConstant).join(', ');
  return expectation.values.length === 1 ? values : `[${values}]`;
}

/** An arrow function is named after the option that it is given to, which says nothing. */
function printFunction({ name }: { name: string }, unnamed: string): string {
  return name === '' || name === 'allow' ? unnamed : `${name}()`;
}

function printExpected({ expected }: IsRule): string {
  if (typeof expected === 'function') return printFunction(expected, 'a function of the viewer');
  return printExpectation(expected);
}

/** A rule as its author wrote it. */
export function printRule(rule: Access): string {
  if (typeof rule !== 'object') return printConstant(rule);
  if (isJoined(rule)) {
    const parts = rule.rules.map(printRule).join(', ');
    return rule.rule === 'anyOf' ? `[${parts}]` : `${rule.rule}(${parts})`;
  }
  switch (rule.rule) {
    case 'signedIn':
      return 'signedIn';
    case 'function':
      return printFunction(rule.test, 'a function');
    case 'owner':
      return `owner('${rule.key}')`;
    case 'roleIn':
      return `roleIn(${[rule.key, ...rule.roles].map(printConstant).join(', ')})`;
    case 'is':
      return `is('${rule.key}', ${printExpected(rule)})`;
    case 'related':
      return `related('${rule.key}', ${printRule(rule.where)})`;
  }
}
