import type { ExecutionContext, NestInterceptor } from '@nestjs/common';
import type { ExternalContextCreator } from '@nestjs/core';
import type { GraphQLResolveInfo } from 'graphql';
import { tap } from 'rxjs';
import type { ClassTransformerOptions } from '../../class-transformer/index.js';
import { type Dictionary, isObject, prototypeOf } from '../../language.js';
import {
  bindingOf,
  type Engines,
  isClassSerializer,
  memberOf,
  metadata,
  type Runtime,
  SERIALIZE_OPTIONS,
} from '../../nest/index.js';
import { enginesAt, enginesFor, useEngines } from './conditions.js';
import { noteReplaced } from './copies.js';
import type { Path } from './paths.js';
import { resolverTypeOf } from './resolvers.js';

interface Chains {
  create: (this: Chains, instance: object, method: { name: string }, ...rest: unknown[]) => NestInterceptor[];
}

/** The options under which the schema sends what a class serializer would. */
const UNDERSTOOD = new Set(
  'groups version enableCircularCheck enableImplicitConversion exposeDefaultValues exposeUnsetFields'.split(' '),
);

const isForeign = (one: NestInterceptor): boolean => !bindingOf(one) || isClassSerializer(one);

const areUnderstood = (options: ClassTransformerOptions): boolean =>
  Object.entries(options).every(([key, value]) => !value || UNDERSTOOD.has(key));

/** Undefined where a resolver's class has handlers of another kind too. */
function pathOf(context: ExecutionContext): Path | undefined {
  return context.getType<string>() === 'graphql' ? (context.getArgs().at(-1) as GraphQLResolveInfo).path : undefined;
}

/** The swap leaves its work to the schema, unless the root field's options, which hold there, are not its own. */
function standingAside(swap: NestInterceptor, options: ClassTransformerOptions, runtime: Runtime): NestInterceptor {
  const engines = enginesFor(runtime, options, true);
  const withoutSwap = enginesFor(runtime, options, false);
  return {
    intercept(context, next) {
      const path = pathOf(context);
      const above = path && enginesAt(path, runtime).replies;
      if (above === engines.replies) return next.handle();
      if (!path?.prev || above !== withoutSwap.replies) return swap.intercept(context, next);
      // The root field has the same options, but no swap.
      useEngines(path, engines);
      return next.handle();
    },
  };
}

/** Two steps for the ends of a chain, which notice when those between them replace the resolver's result. */
function endsOf(resolver: string, engines: Engines): [NestInterceptor, NestInterceptor] {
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
      return next.handle().pipe(tap(compare));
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
  if (!ofRoute && !chain.some(isForeign)) return chain;
  const resolver = `${type.name}.${method.name}`;
  const optionsOf = (serializer: object | undefined): ClassTransformerOptions => ({
    ...((serializer as Dictionary | undefined)?.defaultOptions as object | undefined),
    ...ofRoute,
  });

  const isPlainSwap = (one: NestInterceptor): boolean =>
    memberOf(one, type, method).role === 'swap' && areUnderstood(optionsOf(one));

  // An interceptor outside the swap has only ever seen its copies, and must go on seeing those.
  const firstToRun = chain.findIndex((one) => isForeign(one) && !isPlainSwap(one));
  const standsAside = (index: number): boolean => index >= 0 && (firstToRun < 0 || index < firstToRun);
  const steps = chain.map((one, index) => {
    if (!isClassSerializer(one)) return one;
    if (standsAside(index)) return standingAside(one, optionsOf(one), runtime);
    runtime.log.warn(
      `A ClassSerializerInterceptor copies the results of resolvers such as ${resolver} before the schema applies the same ` +
        "decorators, so a @Transform runs twice, and rules can't read excluded properties. Bind it to controllers only, " +
        'or use the option `classTransformer` in its place.',
      'serializer on a resolver',
    );
    return one;
  });
  const last = chain.findLastIndex(isClassSerializer);
  const [outermost, innermost] = endsOf(resolver, enginesFor(runtime, optionsOf(chain[last]), standsAside(last)));
  return [outermost, ...steps, innermost];
}

/** Interceptors get a resolver's result before the schema does, so what they make of it has to be accounted for. */
export function watchInterceptors(creator: ExternalContextCreator, runtime: Runtime): void {
  // Nest has no public way to stand at both ends of a chain. This object is the app's own.
  const chains = Reflect.get(creator, 'interceptorsContextCreator') as Chains;
  chains.create = (instance, method, ...rest) => {
    const chain = (prototypeOf(chains) as Chains).create.call(chains, instance, method, ...rest);
    const type = instance.constructor;
    return resolverTypeOf(type, method) === undefined ? chain : arrange(chain, type, method, runtime);
  };
}
