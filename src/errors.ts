// An app can load the ESM and CommonJS builds at once, so errors are known by a shared brand.
const FIELDS_ERROR = Symbol.for('nestjs-fieldsets.FieldsError');
const POLICY_ERROR = Symbol.for('nestjs-fieldsets.PolicyError');

function isInstance(value: unknown, asked: object, base: object, brand: symbol): boolean {
  // An app's subclass inherits the check, and must not match every error of its base.
  if (asked !== base) return Function.prototype[Symbol.hasInstance].call(asked, value);
  return typeof value === 'object' && value !== null && brand in value;
}

/** Why a selection was refused: it is malformed, it names an unknown field, or it is past one of the limits. */
export type FieldsErrorCode = 'FIELDS_SYNTAX' | 'FIELDS_UNKNOWN' | 'FIELDS_LIMIT';

/**
 * The client's mistake: a selection that is malformed or too large, or that names an unknown field under
 * `unknownFields: 'reject'`. A route answers it with a 400, or with a 422 if the response itself is too large.
 *
 * @example
 * try {
 *   parseFields('id,articles{');
 * } catch (error) {
 *   if (error instanceof FieldsError) console.log(error.code, error.position);
 * }
 */
export class FieldsError extends Error {
  /** `'FieldsError'`, unless a subclass sets its own. */
  override readonly name: string = 'FieldsError';
  /** Why the selection was refused. */
  readonly code: FieldsErrorCode;
  /** For `FIELDS_SYNTAX`, the index of the offending character, or the text's length if it ends early. */
  declare readonly position?: number;
  /** For `FIELDS_UNKNOWN`, the paths that were refused. */
  declare readonly unknown?: readonly string[];

  constructor(
    code: FieldsErrorCode,
    message: string,
    details: { position?: number; unknown?: readonly string[] } = {},
  ) {
    super(message);
    this.code = code;
    Object.assign(this, details);
    Object.defineProperty(this, FIELDS_ERROR, { value: true });
  }

  static override [Symbol.hasInstance](value: unknown): boolean {
    return isInstance(value, this, FieldsError, FIELDS_ERROR);
  }
}

/**
 * The app's mistake: a policy, an option or a value that can't be served safely. The message says how to fix it.
 * It is thrown at startup where possible. A route answers it with a 500.
 *
 * @example
 * try {
 *   createSerializer({ limits: { depth: 0 } });
 * } catch (error) {
 *   if (error instanceof PolicyError) console.error(error.message);
 * }
 */
export class PolicyError extends Error {
  /** `'PolicyError'`, unless a subclass sets its own. */
  override readonly name: string = 'PolicyError';

  constructor(message: string) {
    super(message);
    Object.defineProperty(this, POLICY_ERROR, { value: true });
  }

  static override [Symbol.hasInstance](value: unknown): boolean {
    return isInstance(value, this, PolicyError, POLICY_ERROR);
  }
}

/** A misspelt option must not pass in silence: `alow: 'admin'` would publish the field. */
export function rejectUnknownOptions(owner: string, options: object, known: readonly string[]): void {
  for (const stray in options) {
    if (known.includes(stray) || !Object.hasOwn(options, stray)) continue;
    throw new PolicyError(`${owner} has an unknown option "${stray}". Use one of: ${known.join(', ')}.`);
  }
}
