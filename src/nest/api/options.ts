import type { ExecutionContext } from '@nestjs/common';
import type { ClassTransformerOptions } from '../../class-transformer/index.js';
import { PolicyError, rejectUnknownOptions } from '../../errors.js';
import type { Viewer } from '../../policy/index.js';
import { checkChoice, ENGINE_OPTIONS, type EngineOptions } from '../../serialize/index.js';
import { isObject, isPlainObject } from '../../utils.js';

/**
 * What `FieldsetsModule.forRoot` and `FieldsetsInterceptor` take.
 *
 * @example
 * const options: FieldsetsOptions = { hierarchy: { admin: ['editor'] }, strict: true, unloaded: 'error' };
 */
export interface FieldsetsOptions extends EngineOptions {
  /**
   * Finds who is asking, after the guards have run. It is called on every transport, so check `context.getType()`: what
   * a microservice's `getRequest()` gives is the sender's own message. Prefer `fromUser` if the user is all you need.
   *
   * @default the `id` and `roles` of `request.user`, or a guest if there is no user
   * @example
   * FieldsetsModule.forRoot({
   *   viewer(context) {
   *     const user = context.getType() === 'http' ? context.switchToHttp().getRequest().account : undefined;
   *     return { id: user?.id, roles: user?.groups ?? [] };
   *   },
   * });
   */
  viewer?: (context: ExecutionContext) => Viewer | Promise<Viewer>;
  /**
   * Makes the viewer of a signed-in user, on every transport. It isn't called for guests, and may be async.
   *
   * @example
   * FieldsetsModule.forRoot({
   *   fromUser: (user: { sub: string; groups: string[] }) => ({ id: user.sub, roles: user.groups }),
   * });
   * @throws PolicyError if `viewer` is set too.
   */
  fromUser?(user: NonNullable<Viewer['user']>): Viewer | Promise<Viewer>;
  /**
   * The name of the selection's query parameter. With `false`, only routes that set their own `param` take a selection.
   *
   * @default 'fields'
   */
  param?: string | false;
  /**
   * The request headers that decide who the viewer is. They are put in the `Vary` header of a response that depends on
   * the viewer.
   *
   * @default ['Authorization', 'Cookie']
   */
  vary?: readonly string[];
  /**
   * With `true`, the boot stops if a handler has neither `@Serialize` nor `@SkipFieldsets`. With `'warn'`, such
   * handlers are only listed. It needs `forRoot`.
   *
   * @default false
   */
  strict?: boolean | 'warn';
  /**
   * With `true`, the library writes a reply's JSON itself, which is often faster. The reply then passes by hooks that
   * expect an object, such as Fastify's `preSerialization`.
   *
   * @default false
   */
  encode?: boolean;
  /**
   * Does the work of Nest's `ClassSerializerInterceptor` on every route. Give it `true`, or the options that the
   * interceptor had. The decorators of class-transformer are honoured without this option too.
   *
   * @default false
   * @example
   * FieldsetsModule.forRoot({ classTransformer: { excludePrefixes: ['_'] } });
   */
  classTransformer?: boolean | ClassTransformerOptions;
  /**
   * With `true`, the viewer's roles count as class-transformer's groups, so that an admin is sent a property with
   * `@Expose({ groups: ['admin'] })`.
   *
   * @default false
   */
  rolesAsGroups?: boolean;
}

export function checkParam(param: unknown): void {
  if (param === undefined || param === false || (typeof param === 'string' && /^[^[\]]+$/.test(param))) return;
  throw new PolicyError('The option `param` must be false, or a name with no square brackets.');
}

const OPTION_NAMES: readonly string[] = [
  ...['viewer', 'fromUser', 'param', 'vary', 'strict', 'encode', 'classTransformer', 'rolesAsGroups'],
  ...ENGINE_OPTIONS,
];

/** Throws if an object that is meant for something else holds one of the options, where it would be ignored. */
export function rejectMisplacedOptions(holder: unknown, fix: string): void {
  const misplaced = isPlainObject(holder) && Object.keys(holder).find((key) => OPTION_NAMES.includes(key));
  if (misplaced) throw new PolicyError(`The option \`${misplaced}\` would be ignored. ${fix}`);
}

export function checkOptions(options: FieldsetsOptions): void {
  if (typeof options !== 'object' || options === null) {
    throw new PolicyError('The options of nestjs-fieldsets must be an object, such as { strict: true }.');
  }
  rejectUnknownOptions('nestjs-fieldsets', options, OPTION_NAMES);
  const { viewer, vary = [], classTransformer } = options;
  checkParam(options.param);
  checkChoice('strict', options.strict, [true, false, 'warn']);
  checkChoice('encode', options.encode, [true, false]);
  checkChoice('rolesAsGroups', options.rolesAsGroups, [true, false]);
  if (!isObject(classTransformer)) checkChoice('classTransformer', classTransformer, [true, false]);
  if (viewer !== undefined && typeof viewer !== 'function') {
    throw new PolicyError('The option `viewer` must be a function of the ExecutionContext.');
  }
  if (options.fromUser !== undefined && typeof options.fromUser !== 'function') {
    throw new PolicyError('The option `fromUser` must be a function of the user, such as (user) => ({ id, roles }).');
  }
  if (viewer && options.fromUser) {
    throw new PolicyError(
      'The options `viewer` and `fromUser` both say who is asking. Keep `fromUser`, unless you need the ExecutionContext.',
    );
  }
  if (!Array.isArray(vary) || !vary.every((name) => typeof name === 'string' && /^[\w*-]+$/.test(name))) {
    throw new PolicyError("The option `vary` must be a list of header names, such as ['Authorization'].");
  }
}
