import { PolicyError, rejectUnknownOptions } from '../errors.js';
import { type Class, type Dictionary, isObject } from '../utils.js';
import { headingOf, type RecordOptions } from './define.js';
import { type FieldOptions, toField } from './field.js';
import { defaultName, registerField, registerResource } from './registry.js';

/** Names the policy that a class's `@Visible()` members make up, and says who may see its records at all. */
export function Resource<T = unknown>(
  name: string,
  options: RecordOptions<T> = {},
): (type: Class, context?: unknown) => void {
  rejectUnknownOptions('@Resource()', options, ['allow', 'needs']);
  const heading = headingOf(name, options);
  return (type) => registerResource(type, heading);
}

interface DecoratedMember {
  holder: unknown;
  owner: string;
  name: unknown;
  isValue: boolean;
}

function standardMember(context: Dictionary): DecoratedMember {
  const isValue = !context.static && !context.private && context.kind !== 'method' && context.kind !== 'setter';
  return { holder: context.metadata, owner: '@Visible()', name: context.name, isValue };
}

function legacyMember(target: unknown, name: unknown, descriptor: unknown): DecoratedMember {
  const type = (isObject(target) ? target.constructor : target) as Class;
  const isMethod = isObject(descriptor) && typeof descriptor.value === 'function';
  return { holder: type, owner: defaultName(type), name, isValue: isObject(target) && !isMethod };
}

/** Puts a property or getter on its class's allow-list. Works as a legacy and as a standard decorator. */
export function Visible<T = unknown>(
  ...given: [options?: FieldOptions<T>]
): (target: unknown, member: unknown, descriptor?: unknown) => void {
  const options = given.length === 0 ? true : given[0];
  return (target, member, descriptor) => {
    const { holder, owner, name, isValue } = isObject(member)
      ? standardMember(member)
      : legacyMember(target, member, descriptor);
    if (!isValue || typeof name !== 'string') {
      throw new PolicyError(`@Visible() can't go on ${String(name)}. Use a public instance property or getter.`);
    }
    if (!holder) throw new PolicyError(`@Visible() on ${name} got no decorator metadata. Use TypeScript 5.2 or later.`);
    registerField(holder, toField(owner, name, options));
  };
}
