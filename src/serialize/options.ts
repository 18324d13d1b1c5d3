import { PolicyError } from '../errors.js';
import type { Inject } from '../policy/context.js';
import type { Hierarchy } from '../policy/hierarchy.js';
import type { Limits } from '../selection/limits.js';

/** The options that `createSerializer` and `FieldsetsModule` share. */
export interface EngineOptions {
  /** `{ admin: ['editor'] }` gives an admin all that an editor has, transitively. */
  hierarchy?: Hierarchy;
  limits?: Limits;
  /** Keys to drop from all undeclared data. */
  redact?: readonly (string | RegExp)[];
  /** What to do about a selected name that is unknown or forbidden. Default `'ignore'`. */
  unknownFields?: 'ignore' | 'reject';
  /** `false` uses the interpreter, as a runtime that forbids code generation does by itself. */
  codegen?: boolean;
}

export const ENGINE_OPTIONS = ['hierarchy', 'limits', 'redact', 'unknownFields', 'codegen'];

export function checkChoice(option: string, value: unknown, choices: readonly unknown[]): void {
  if (value === undefined || choices.includes(value)) return;
  throw new PolicyError(
    `The option \`${option}\` must be one of ${choices.map((choice) => JSON.stringify(choice)).join(', ')}.`,
  );
}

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

export function splitPath(at: unknown): string[] {
  if (at === undefined) return [];
  const path = typeof at === 'string' ? at.split('.') : [''];
  if (path.includes('')) throw new PolicyError("`at` must be a dotted path, such as 'page.items'.");
  return path;
}

export const noInject: Inject = () => {
  throw new PolicyError(
    'A policy called inject(), but there is no container. Import FieldsetsModule.forRoot(), or pass `inject`.',
  );
};
