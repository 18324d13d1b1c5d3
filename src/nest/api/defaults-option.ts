import { FieldsError, PolicyError } from '../../errors.js';
import { parseFields, type Selection } from '../../selection/index.js';

/** Reads `@Serialize`'s option `defaults`. */
export function parseDefaults(defaults: unknown): Selection | undefined {
  if (defaults === undefined) return undefined;
  if (typeof defaults !== 'string' || !/[^\s,]/.test(defaults)) {
    throw new PolicyError("The option `defaults` must be a selection that names a field, such as 'id,title'.");
  }
  try {
    return parseFields(defaults);
  } catch (error) {
    // As a FieldsError it would pass for a client's mistake.
    throw error instanceof FieldsError
      ? new PolicyError(`The option \`defaults\` is malformed. ${error.message}`)
      : error;
  }
}
