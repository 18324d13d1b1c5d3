// Reads and compares the options that an app gives for class-transformer's sake.
import type { Dictionary } from '../utils.js';
import type { ClassTransformerOptions } from './options.js';

/** Turns the module's `classTransformer` option, which may be a boolean, into options. */
export function transformerOptionsOf(
  option: boolean | ClassTransformerOptions | undefined,
): ClassTransformerOptions | undefined {
  return option === true ? {} : option || undefined;
}

/** What `@SerializeOptions` asks of class-transformer. Nest 12's schema serializer shares that decorator. */
export function withoutSchemaOptions(given: Dictionary | undefined): ClassTransformerOptions | undefined {
  if (!given || !('schema' in given || 'validateOptions' in given)) return given;
  const { schema, validateOptions, ...rest } = given;
  return Object.keys(rest).length > 0 ? rest : undefined;
}

function isSame(one: unknown, other: unknown): boolean {
  if (!Array.isArray(one) || !Array.isArray(other)) return one === other;
  return one.length === other.length && one.every((item, index) => item === other[index]);
}

/** Arrays such as `groups` are compared by their items, and all other values by identity. */
export function haveSameOptions(one: object, other: object): boolean {
  const entries = Object.entries(one);
  return (
    entries.length === Object.keys(other).length &&
    entries.every(([key, value]) => key in other && isSame(value, (other as Dictionary)[key]))
  );
}
