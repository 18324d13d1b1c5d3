import { FieldsError, PolicyError, rejectUnknownOptions } from '../errors.js';

/** How much one request may ask for. */
export interface Limits {
  /** Characters in all parts of a selection. Default 8,192. */
  length?: number;
  /** Levels of nesting in a selection. Default 16. */
  depth?: number;
  /** Names in a selection. Default 1,000. */
  names?: number;
  /** Policy records in one response. Default 1,000,000. */
  records?: number;
  /** Relations in one projection. Default 32. */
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

export function pastLimit(name: keyof typeof UNITS, limits: Required<Limits>): FieldsError {
  const message = `The selection has more than ${limits[name]} ${UNITS[name]} (limits.${name}).`;
  return new FieldsError('FIELDS_LIMIT', message);
}
