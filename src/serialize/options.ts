import { PolicyError } from '../errors.js';
import type { Hierarchy } from '../policy/index.js';
import type { Limits } from '../selection/index.js';

/** The options that `createSerializer` and `FieldsetsModule` share. */
export interface EngineOptions {
  /**
   * The roles that each role includes, transitively.
   *
   * @example
   * createSerializer({ hierarchy: { admin: ['editor'], editor: ['member'] } });
   */
  hierarchy?: Hierarchy;
  /** How much one request may ask for. A limit that you leave out keeps its default. */
  limits?: Limits;
  /**
   * Keys to remove from all undeclared data, at any depth. A field that a policy declares is not affected.
   *
   * @example
   * createSerializer({ redact: ['password', /token$/i] });
   * @default []
   */
  redact?: readonly (string | RegExp)[];
  /**
   * What to do about a selected name that is unknown or forbidden. `'reject'` refuses the selection with a `FieldsError`,
   * which doesn't tell the two apart.
   *
   * @default 'ignore'
   */
  unknownFields?: 'ignore' | 'reject';
  /**
   * What to do when a rule reads something that the query didn't load. `'warn'` logs it once for each policy and path.
   * `'error'` fails the response with a `PolicyError`, which suits SQL databases, where a loaded column is never absent.
   *
   * @default 'warn'
   */
  unloaded?: 'warn' | 'error';
  /**
   * Whether to generate code for selections that are used often. The output is the same without it, but slower.
   * It is turned off by itself where the runtime forbids `new Function`.
   *
   * @default true
   */
  codegen?: boolean;
}

export const ENGINE_OPTIONS = ['hierarchy', 'limits', 'redact', 'unknownFields', 'unloaded', 'codegen'];

export function checkChoice(option: string, value: unknown, choices: readonly unknown[]): void {
  if (value === undefined || choices.includes(value)) return;
  throw new PolicyError(
    `The option \`${option}\` must be one of ${choices.map((choice) => JSON.stringify(choice)).join(', ')}.`,
  );
}

/** Checks the option `redact`, and gives its test of a key. Undefined if it is empty. */
export function compileRedact(redact: unknown = []): ((key: string) => boolean) | undefined {
  const isPattern = (entry: unknown): entry is RegExp => Object.prototype.toString.call(entry) === '[object RegExp]';
  if (!Array.isArray(redact) || !redact.every((entry) => typeof entry === 'string' || isPattern(entry))) {
    throw new PolicyError("The option `redact` must be a list of names and patterns, such as ['password', /token$/i].");
  }
  if (redact.length === 0) return undefined;
  const names = new Set<unknown>(redact);
  // With the g or y flag, a pattern would skip every other match.
  const patterns = redact.filter(isPattern).map(({ source, flags }) => new RegExp(source, flags.replace(/[gy]/g, '')));
  return (key) => names.has(key) || patterns.some((pattern) => pattern.test(key));
}
