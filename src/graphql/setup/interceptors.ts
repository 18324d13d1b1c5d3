import type { ExecutionContext, NestInterceptor } from '@nestjs/common';
import type { ExternalContextCreator } from '@nestjs/core';
import type { GraphQLResolveInfo } from 'graphql';
import { map, tap } from 'rxjs';
import type { ClassTransformerOptions } from '../../class-transformer/index.js';
import { type Dictionary, isObject, prototypeOf } from '../../utils.js';
import {
  ownKindOf,
  type Engines,
  isClassSerializer,
  classify,
  metadata,
  type Runtime,
  SERIALIZE_OPTIONS,
} from '../../nest/index.js';
import { enginesAt, enginesFor, useEngines } from '../execute/conditions.js';
import { noteReplaced } from '../execute/copies.js';
import { requireGuard } from './coverage.js';
import type { Path } from '../execute/paths.js';
import { previewing, withoutPreviews } from './previews.js';
import { resolverTypeOf } from './resolvers.js';

interface Chains {
  create: (this: Chains, instance: object, method: { name: string }, ...rest: unknown[]) => NestInterceptor[];
}

/** The options under which the schema sends what a class serializer would. */
const UNDERSTOOD = new Set(
  'groups version enableCircularCheck enableImplicitConversion exposeDefaultValues exposeUnsetFields'.split(' '),
);

const isOther = (one: NestInterceptor): boolean => !ownKindOf(one) || isClassSerializer(one);

const areUnderstood = (options: ClassTransformerOptions): boolean =>
  Object.entries(options).every(([key, value]) => !value || UNDERSTOOD.has(key));

/** Undefined where a resolver's class has handlers of another kind too. */
function pathOf(context: ExecutionContext): Path | undefined {
  return context.getType<string>() === 'graphql' ? (context.getArgs().at(-1) as GraphQLResolveInfo).path : undefined;
}

function warnOfCopy(resolver: string, runtime: Runtime): void {
  runtime.log.warn(
    `A ClassSerializerInterceptor copies the results of resolvers such as ${resolver} before the schema applies the same ` +
      "decorators, so a @Transform runs twice, and rules can't read excluded properties. Bind it to controllers only, " +
      'or use the option `classTransformer` in its place.',
    'serializer on a resolver',
  );
}

/**
 * The drop-in leaves its work to the schema, unless the root field's options, which hold there, are not its own.
 *
 * @param isWatched by an interceptor outside it, which has only ever seen its copies, and must go on seeing those
 */
function standingAside(
  dropIn: NestInterceptor,
  options: ClassTransformerOptions,
  isWatched: boolean,
  runtime: Runtime,
): NestInterceptor {
  const aside: NestInterceptor = isWatched ? previewing(dropIn) : { intercept: (_, next) => next.handle() };
  const engines = enginesFor(runtime, options, true);
  const withoutDropIn = enginesFor(runtime, options, false);
  return {
    intercept(context, next) {
      const path = pathOf(context);
      const above = path && enginesAt(path, runtime).replies;
      if (above === engines.replies) return aside.intercept(context, next);
      if (!path?.prev || above !== withoutDropIn.replies) return dropIn.intercept(context, next);
      // The root field has the same options, but no swap.
      useEngines(path, engines);
      return aside.intercept(context, next);
    },
  };
}

/** Two steps for the ends of a chain, which notice when those between them replace the resolver's result. */
function endsOf(resolver: string, engines: Engines, runtime: Runtime): [NestInterceptor, NestInterceptor] {
  const results = new WeakMap<ExecutionContext, unknown>();
  const outermost: NestInterceptor = {
    intercept(context, next) {
      const path = pathOf(context);
      if (!path) return next.handle();
      // The reference resolvers, which get three arguments, share one root field.
      if (!path.prev && context.getArgs().length > 3) useEngines(path, engines);
      const compare = (value: unknown): void => {
        const own = results.get(context);
        if (isObject(own) && own !== value) noteReplaced(path, resolver, own);
      };
      const restore = (value: unknown): unknown => withoutPreviews(value, context, () => warnOfCopy(resolver, runtime));
      return next.handle().pipe(map(restore), tap(compare));
    },
  };
  return [outermost, { intercept: (context, next) => next.handle().pipe(tap((own) => results.set(context, own))) }];
}

function arrange(
  chain: NestInterceptor[],
  type: { name: string },
  method: { name: string },
  runtime: Runtime,
): NestInterceptor[] {
  const ofRoute = metadata<object>(SERIALIZE_OPTIONS, method) ?? metadata<object>(SERIALIZE_OPTIONS, type);
  if (!ofRoute && !chain.some(isOther)) return chain;
  const resolver = `${type.name}.${method.name}`;
  const optionsOf = (serializer: object | undefined): ClassTransformerOptions => ({
    ...((serializer as Dictionary | undefined)?.defaultOptions as object | undefined),
    ...ofRoute,
  });

  const isPlainDropIn = (one: NestInterceptor): boolean =>
    classify(one, type, method).kind === 'dropIn' && areUnderstood(optionsOf(one));

  // A serializer that does make its copy needs those inside it to have made theirs.
  const firstToCopy = chain.findIndex((one) => isClassSerializer(one) && !isPlainDropIn(one));
  const firstOther = chain.findIndex((one) => isOther(one) && !isClassSerializer(one));
  const standsAside = (index: number): boolean => index >= 0 && (firstToCopy < 0 || index < firstToCopy);
  const steps = chain.map((one, index) => {
    if (!isClassSerializer(one)) return one;
    if (standsAside(index)) return standingAside(one, optionsOf(one), firstOther >= 0 && firstOther < index, runtime);
    warnOfCopy(resolver, runtime);
    return one;
  });
  const last = chain.findLastIndex(isClassSerializer);
  const engines = enginesFor(runtime, optionsOf(chain[last]), standsAside(last));
  const [outermost, innermost] = endsOf(resolver, engines, runtime);
  return [outermost, ...steps, innermost];
}

/** Interceptors get a resolver's result before the schema does, so what they make of it has to be accounted for. */
export function watchInterceptors(creator: ExternalContextCreator, runtime: Runtime, isServing: () => boolean): void {
  // Nest has no public way to stand at both ends of a chain. This object is the app's own.
  const chains = Reflect.get(creator, 'interceptorsContextCreator') as Chains;
  chains.create = (instance, method, ...rest) => {
    const chain = (prototypeOf(chains) as Chains).create.call(chains, instance, method, ...rest);
    const type = instance.constructor;
    if (resolverTypeOf(type, method) === undefined) return chain;
    const steps = arrange(chain, type, method, runtime);
    // Field resolvers have no interceptors unless the app asks for them, and a root field is checked before them.
    return steps.length === 0 ? steps : [requireGuard(`${type.name}.${method.name}`, isServing), ...steps];
  };
}
