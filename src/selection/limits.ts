import { FieldsError, PolicyError, rejectUnknownOptions } from '../errors.js';

/**
 * How much one request may ask for. A request that is past a limit gets a `FieldsError` with the code `FIELDS_LIMIT`.
 *
 * @example
 * createSerializer({ limits: { depth: 5, records: 10_000 } });
 */
export interface Limits {
  /**
   * The characters in all parts of a selection.
   *
   * @default 8192
   */
  length?: number;
  /**
   * The levels of nesting in a selection. A value above 1,000 counts as 1,000.
   *
   * @default 16
   */
  depth?: number;
  /**
   * The names in a selection.
   *
   * @default 1000
   */
  names?: number;
  /**
   * The records in one response.
   *
   * @default 1000000
   */
  records?: number;
  /**
   * The relations that one projection may load.
   *
   * @default 32
   */
  relations?: number;
}

export const DEFAULT_LIMITS: Required<Limits> = {
  length: 8192,
  depth: 16,
  names: 1000,
  records: 1_000_000,
  relations: 32,
};

/** Neither data nor a selection may nest deeper, so that no walk overflows the stack. */
export const MAX_NESTING = 1000;

export function resolveLimits(limits: Limits = {}): Required<Limits> {
  const names = Object.keys(DEFAULT_LIMITS) as (keyof Limits)[];
  rejectUnknownOptions('limits', limits, names);
  const resolved = { ...DEFAULT_LIMITS };
  for (const name of names) {
    const value = limits[name] ?? DEFAULT_LIMITS[name];
    if (typeof value !== 'number' || !(value >= 1)) {
      throw new PolicyError(`limits.${name} is ${String(value)}. Give it a number of 1 or more.`);
    }
    resolved[name] = value;
  }
  resolved.depth = Math.min(resolved.depth, MAX_NESTING);
  return resolved;
}

const UNITS = { length: 'characters', depth: 'levels', names: 'names', relations: 'relations' };

/** The error for a selection that is past a limit. */
export function pastLimit(name: keyof typeof UNITS, limits: Required<Limits>): FieldsError {
  const message = `The selection has more than ${limits[name]} ${UNITS[name]} (limits.${name}).`;
  return new FieldsError('FIELDS_LIMIT', message);
}
