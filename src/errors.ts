// An app can load the ESM and CommonJS builds at once, so errors are known by a shared brand.
const FIELDS_ERROR = Symbol.for('nestjs-fieldsets.FieldsError');
const POLICY_ERROR = Symbol.for('nestjs-fieldsets.PolicyError');

function isInstance(value: unknown, asked: object, base: object, brand: symbol): boolean {
  if (asked !== base) return Function.prototype[Symbol.hasInstance].call(asked, value);
  return typeof value === 'object' && value !== null && brand in value;
}

/** Why a selection was refused. */
export type FieldsErrorCode = 'FIELDS_SYNTAX' | 'FIELDS_UNKNOWN' | 'FIELDS_LIMIT';

/** The client's mistake: a selection that is malformed, too large or, under strict handling, unknown. */
export class FieldsError extends Error {
  override readonly name: string = 'FieldsError';
  readonly code: FieldsErrorCode;
  /** The offending character from 0, or the text's length if it ends early. */
  declare readonly position?: number;
  /** The paths that `FIELDS_UNKNOWN` refuses. */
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

/** The app's mistake: a policy, option or value that can't be served safely. The message says the fix. */
export class PolicyError extends Error {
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
