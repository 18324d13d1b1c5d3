import type { ExecutionContext } from '@nestjs/common';
import type { ClassTransformerOptions } from '../../class-transformer/index.js';
import { PolicyError, rejectUnknownOptions } from '../../errors.js';
import type { Viewer } from '../../policy/index.js';
import { checkChoice, ENGINE_OPTIONS, type EngineOptions } from '../../serialize/index.js';
import { isObject, isPlainObject } from '../../utils.js';

/** What `FieldsetsModule.forRoot` and `FieldsetsInterceptor` take. */
export interface FieldsetsOptions extends EngineOptions {
  /** Who is asking. By default it is read from `request.user`, after the guards have run. */
  viewer?: (context: ExecutionContext) => Viewer | Promise<Viewer>;
  /** Makes the viewer of a signed-in user, on every transport. Guests skip it. Not with `viewer`. */
  fromUser?(user: NonNullable<Viewer['user']>): Viewer | Promise<Viewer>;
  /** The query parameter. Default `'fields'`; `false` leaves selection to the routes that set their own. */
  param?: string | false;
  /** The request headers that decide the viewer. Default `['Authorization', 'Cookie']`. */
  vary?: readonly string[];
  /** `true` stops the boot if a handler has neither `@Serialize` nor `@SkipFieldsets`; `'warn'` lists them. */
  strict?: boolean | 'warn';
  /** Sends the JSON that `encode` writes, which is quicker. Hooks that expect an object, such as Fastify's `preSerialization`, are passed by. */
  encode?: boolean;
  /** Stands in for `ClassSerializerInterceptor`: `true`, or the options that it had. */
  classTransformer?: boolean | ClassTransformerOptions;
  /** Adds the viewer's roles to class-transformer's groups. */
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
