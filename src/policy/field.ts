import { PolicyError, rejectUnknownOptions } from '../errors.js';
import { type Awaitable, type Dictionary, isPlainObject } from '../language.js';
import type { FieldContext } from './context.js';
import { type Field, type PolicyLike, type PolicyThunk, storedField } from './model.js';
import { lateReference } from './reference.js';
import { type KeyOf, type Rule, toGate } from './rules.js';

/** How one field is sent, and to whom. */
export interface FieldOptions<T = unknown> {
  /** A rule, or a list of which any one grants. `[]` is nobody; leave it out for everyone. */
  allow?: Rule<T> | readonly Rule<T>[];
  /** Sent only when the selection names it. */
  optIn?: boolean;
  /** Sent whatever the selection, if allowed. */
  always?: boolean;
  /** The source property, where the public name differs. */
  from?: KeyOf<T>;
  /** Computes the value. May be async. */
  get?: (record: T, context: FieldContext) => unknown;
  /** Computes the values of all the records at one place in the response, in their order. */
  batch?: (records: T[], context: FieldContext) => Awaitable<readonly unknown[]>;
  /** The source properties that `get`, `batch` or a rule reads, so that projections load them. */
  needs?: readonly (KeyOf<T> | `${KeyOf<T>}.${string}`)[];
  /** The policy of the nested record or records. Use a thunk for circular imports. */
  policy?: PolicyLike | PolicyThunk;
  /** Free-form data, sent as undeclared data is. */
  json?: boolean;
}

const isName = (value: unknown): boolean => typeof value === 'string' && value !== '';

type Expectation = [description: string, holds: (value: unknown) => boolean];
const FLAG: Expectation = ['true or false', (value) => typeof value === 'boolean' || value === undefined];
const FUNCTION: Expectation = ['a function', (value) => typeof value === 'function'];

const EXPECTED: Record<string, Expectation> = {
  optIn: FLAG,
  always: FLAG,
  json: FLAG,
  get: FUNCTION,
  batch: FUNCTION,
  from: ['a property name', isName],
  needs: ['a list of property names', (value) => Array.isArray(value) && value.every(isName)],
};

const RIVALS = [
  ['get', 'from'],
  ['batch', 'from'],
  ['get', 'batch'],
  ['always', 'optIn'],
  ['policy', 'json'],
] as const;

function checkOptions(path: string, options: Dictionary): void {
  rejectUnknownOptions(path, options, ['allow', 'policy', ...Object.keys(EXPECTED)]);
  for (const [option, [description, holds]] of Object.entries(EXPECTED)) {
    if (option in options && !holds(options[option])) {
      throw new PolicyError(`${path} has a bad \`${option}\`. Give it ${description}, or leave it out.`);
    }
  }
  for (const [one, other] of RIVALS) {
    if (options[one] && options[other]) {
      throw new PolicyError(`${path} has both \`${one}\` and \`${other}\`. Keep one of them.`);
    }
  }
}

export function toField(policyName: string, name: string, options: unknown): Field {
  const path = `${policyName}.${name}`;
  if (name === '') throw new PolicyError(`${policyName} has a field with an empty name. Name it, and use \`from\`.`);
  if (options === true) return storedField(name);
  if (!isPlainObject(options) || 'rule' in options) {
    throw new PolicyError(`${path} must be true or options such as { allow: 'admin' }. To hide it, leave it out.`);
  }
  checkOptions(path, options);
  const { from, optIn, always, json, needs, get, batch } = options as FieldOptions;
  return {
    name,
    source: from ?? name,
    gates: 'allow' in options ? [toGate(path, options.allow)] : [],
    optIn: optIn === true,
    always: always === true,
    json: json === true,
    needs: needs && [...needs],
    get,
    batch,
    nested: 'policy' in options ? lateReference(`The \`policy\` of ${path}`, options.policy) : undefined,
  };
}
