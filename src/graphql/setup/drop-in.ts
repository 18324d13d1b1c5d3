// On a resolver, our ClassSerializerInterceptor makes no copy where it can help it. The schema applies the same
// decorators field by field, and needs the instance for that.
import type { NestInterceptor } from '@nestjs/common';
import type { ClassTransformerOptions } from '../../class-transformer/index.js';
import type { Runtime } from '../../nest/index.js';
import { enginesAt, enginesFor, useEngines } from '../execute/engines.js';
import { pathOf } from '../execute/paths.js';
import { previewing } from './previews.js';

const UNDERSTOOD = new Set([
  'groups',
  'version',
  'enableCircularCheck',
  'enableImplicitConversion',
  'exposeDefaultValues',
  'exposeUnsetFields',
]);

/** Whether the schema sends what a class serializer with these options would. */
export function schemaCanApply(options: ClassTransformerOptions): boolean {
  return Object.entries(options).every(([key, value]) => !value || UNDERSTOOD.has(key));
}

export function warnOfCopy(resolver: string, runtime: Runtime): void {
  runtime.log.warn(
    `A ClassSerializerInterceptor copies the results of resolvers such as ${resolver} before the schema applies the same ` +
      "decorators, so a @Transform runs twice, and rules can't read excluded properties. Bind it to controllers only, " +
      'or use the option `classTransformer` in its place.',
    'serializer on a resolver',
  );
}

/**
 * Takes the drop-in's place in a chain. The drop-in still runs under a root field that has other options than its own,
 * since the schema applies those of the root field.
 *
 * @param needsPreview there is an interceptor outside it, which must go on seeing a serialized copy
 */
export function deferToSchema(
  dropIn: NestInterceptor,
  options: ClassTransformerOptions,
  needsPreview: boolean,
  runtime: Runtime,
): NestInterceptor {
  const deferring: NestInterceptor = needsPreview ? previewing(dropIn) : { intercept: (_, next) => next.handle() };
  const withDropIn = enginesFor(runtime, options, true);
  const withoutDropIn = enginesFor(runtime, options, false);
  return {
    intercept(context, next) {
      const path = pathOf(context);
      const current = path && enginesAt(path, runtime).replies;
      if (current === withDropIn.replies) return deferring.intercept(context, next);
      if (!path?.prev || current !== withoutDropIn.replies) return dropIn.intercept(context, next);
      // The root field has the same options but no drop-in, so the schema does the drop-in's work from here down.
      useEngines(path, withDropIn);
      return deferring.intercept(context, next);
    },
  };
}
