import type { ClassTransformerOptions } from '../../class-transformer/index.js';
import type { Dictionary } from '../../utils.js';
import type { TransformerReaderFactory } from '../../serialize/index.js';
import { metadata, SERIALIZE_OPTIONS } from '../keys.js';

/** The `classTransformer` option, as options. */
export function transformerOptionsOf(
  option: boolean | ClassTransformerOptions | undefined,
): ClassTransformerOptions | undefined {
  return option === true ? {} : option || undefined;
}

/** What `@SerializeOptions` asks of class-transformer. Nest 12's schema serializer shares that decorator. */
export function serializeOptionsOf(controller: object, handler: object): ClassTransformerOptions | undefined {
  const given = metadata<Dictionary>(SERIALIZE_OPTIONS, handler) ?? metadata<Dictionary>(SERIALIZE_OPTIONS, controller);
  if (!given || !('schema' in given || 'validateOptions' in given)) return given;
  const { schema, validateOptions, ...rest } = given;
  return Object.keys(rest).length > 0 ? rest : undefined;
}

function isSame(one: unknown, other: unknown): boolean {
  if (!Array.isArray(one) || !Array.isArray(other)) return one === other;
  return one.length === other.length && one.every((item, index) => item === other[index]);
}

export function haveSameOptions(one: object, other: object): boolean {
  const entries = Object.entries(one);
  return (
    entries.length === Object.keys(other).length &&
    entries.every(([key, value]) => key in other && isSame(value, (other as Dictionary)[key]))
  );
}

function unreachable(): never {
  throw new Error('No class is decorated.');
}

/** Reads no class as decorated. */
export const NO_DECORATORS: TransformerReaderFactory = {
  perAudience: false,
  create: () => ({
    classes: () => [],
    decorates: () => false,
    policyOf: unreachable,
    restrict: unreachable,
    prepare: (value) => value,
  }),
};
