import { PolicyError, rejectUnknownOptions } from '../errors.js';
import { type Class, type Dictionary, isObject } from '../utils.js';
import { readResourceOptions, type RecordOptions } from './define.js';
import { type FieldOptions, toField } from './field.js';
import { defaultName, registerField, registerResource } from './registry.js';

/**
 * Names the policy that a class's `@Visible()` members make up, and says who may see its records at all. Without it, the
 * policy is named after the class.
 *
 * @param name The type in `fields[name]=` and in messages.
 * @example
 * @Resource<Post>('post', { allow: [is('published', true), owner('authorId')] })
 * class Post {
 *   @Visible() title!: string;
 *   published!: boolean;
 *   authorId!: number;
 * }
 * @throws PolicyError if the name is empty, or an option is unknown or invalid.
 */
export function Resource<T = unknown>(
  name: string,
  options: RecordOptions<T> = {},
): (type: Class, context?: unknown) => void {
  rejectUnknownOptions('@Resource()', options, ['allow', 'needs']);
  const resource = readResourceOptions(name, options);
  return (type) => registerResource(type, resource);
}

interface DecoratedMember {
  /** What the field is registered under: the class, or its metadata object for a standard decorator. */
  holder: unknown;
  /** For messages. */
  policyName: string;
  name: unknown;
  /** Whether it is a public instance property or getter. */
  isValue: boolean;
}

function standardMember(context: Dictionary): DecoratedMember {
  const isValue = !context.static && !context.private && context.kind !== 'method' && context.kind !== 'setter';
  return { holder: context.metadata, policyName: '@Visible()', name: context.name, isValue };
}

function legacyMember(target: unknown, name: unknown, descriptor: unknown): DecoratedMember {
  const type = (isObject(target) ? target.constructor : target) as Class;
  const isMethod = isObject(descriptor) && typeof descriptor.value === 'function';
  return { holder: type, policyName: defaultName(type), name, isValue: isObject(target) && !isMethod };
}

/**
 * Adds a property or a getter to its class's policy. What has no `@Visible()` is never sent. It works as a legacy and
 * as a standard decorator.
 *
 * @param given The field's options. With none, everyone sees the field.
 * @example
 * class Account {
 *   @Visible() id!: number;
 *   @Visible({ allow: ['admin', owner('id')] }) email!: string;
 *   password!: string;
 * }
 * @throws PolicyError if it is put on a method, on a static or private member or twice on one member, or if an option
 * is unknown or invalid.
 */
export function Visible<T = unknown>(
  ...given: [options?: FieldOptions<T>]
): (target: unknown, member: unknown, descriptor?: unknown) => void {
  // `@Visible(undefined)` comes of a circular import, and must not be taken for `@Visible()`.
  const options = given.length === 0 ? true : given[0];
  return (target, member, descriptor) => {
    const { holder, policyName, name, isValue } = isObject(member)
      ? standardMember(member)
      : legacyMember(target, member, descriptor);
    if (!isValue || typeof name !== 'string') {
      throw new PolicyError(`@Visible() can't go on ${String(name)}. Use a public instance property or getter.`);
    }
    if (!holder) throw new PolicyError(`@Visible() on ${name} got no decorator metadata. Use TypeScript 5.2 or later.`);
    registerField(holder, toField(policyName, name, options));
  };
}
