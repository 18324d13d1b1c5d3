import type { ExecutionContext, NestInterceptor } from '@nestjs/common';
import type { ExternalContextCreator } from '@nestjs/core';
import { map, tap } from 'rxjs';
import type { ClassTransformerOptions } from '../../class-transformer/index.js';
import {
  classify,
  type Engines,
  isClassSerializer,
  metadata,
  ownKindOf,
  type Runtime,
  SERIALIZE_OPTIONS,
} from '../../nest/index.js';
import { type Dictionary, isObject, prototypeOf } from '../../utils.js';
import { requireGuard } from '../execute/coverage.js';
import { enginesFor, useEngines } from '../execute/engines.js';
import { pathOf } from '../execute/paths.js';
import { noteReplaced } from '../execute/replaced-results.js';
import { resolverTypeOf } from '../schema/resolvers.js';
import { deferToSchema, schemaCanApply, warnOfCopy } from './drop-in.js';
import { withoutPreviews } from './previews.js';

/** The part of Nest's `InterceptorsContextCreator` that is used here. */
interface ChainCreator {
  create: (this: ChainCreator, instance: object, method: { name: string }, ...rest: unknown[]) => NestInterceptor[];
}

/** Our own interceptors pass a resolver's result on as it is, except for the drop-in. */
const mayReplaceResult = (one: NestInterceptor): boolean => !ownKindOf(one) || isClassSerializer(one);

/** Two interceptors for the ends of a chain, which notice when those between them replace the resolver's result. */
function endsOf(resolver: string, engines: Engines, runtime: Runtime): [NestInterceptor, NestInterceptor] {
  const results = new WeakMap<ExecutionContext, unknown>();
  const outermost: NestInterceptor = {
    intercept(context, next) {
      const path = pathOf(context);
      if (!path) return next.handle();
      // Reference resolvers, which get three arguments, share the root field `_entities`, so none may set its engines.
      if (!path.prev && context.getArgs().length > 3) useEngines(path, engines);
      const compare = (value: unknown): void => {
        const own = results.get(context);
        if (isObject(own) && own !== value) noteReplaced(path, resolver, own);
      };
      const restore = (value: unknown): unknown => withoutPreviews(value, context, () => warnOfCopy(resolver, runtime));
      return next.handle().pipe(map(restore), tap(compare));
    },
  };
  const innermost: NestInterceptor = {
    intercept: (context, next) => next.handle().pipe(tap((own) => results.set(context, own))),
  };
  return [outermost, innermost];
}

function arrange(
  chain: NestInterceptor[],
  type: { name: string },
  method: { name: string },
  runtime: Runtime,
): NestInterceptor[] {
  const ofRoute = metadata<object>(SERIALIZE_OPTIONS, method) ?? metadata<object>(SERIALIZE_OPTIONS, type);
  if (!ofRoute && !chain.some(mayReplaceResult)) return chain;
  const resolver = `${type.name}.${method.name}`;
  const optionsOf = (serializer: object | undefined): ClassTransformerOptions => ({
    ...((serializer as Dictionary | undefined)?.defaultOptions as object | undefined),
    ...ofRoute,
  });

  const isPlainDropIn = (one: NestInterceptor): boolean =>
    classify(one, type, method).kind === 'dropIn' && schemaCanApply(optionsOf(one));

  // A serializer that does make its copy needs those inside it to have made theirs.
  const firstToCopy = chain.findIndex((one) => isClassSerializer(one) && !isPlainDropIn(one));
  const firstOther = chain.findIndex((one) => mayReplaceResult(one) && !isClassSerializer(one));
  const defers = (index: number): boolean => index >= 0 && (firstToCopy < 0 || index < firstToCopy);
  const steps = chain.map((one, index) => {
    if (!isClassSerializer(one)) return one;
    const needsPreview = firstOther >= 0 && firstOther < index;
    if (defers(index)) return deferToSchema(one, optionsOf(one), needsPreview, runtime);
    warnOfCopy(resolver, runtime);
    return one;
  });
  const last = chain.findLastIndex(isClassSerializer);
  const engines = enginesFor(runtime, optionsOf(chain[last]), defers(last));
  const [outermost, innermost] = endsOf(resolver, engines, runtime);
  return [outermost, ...steps, innermost];
}

/** Interceptors get a resolver's result before the schema does, so each chain is watched for copies of it. */
export function watchInterceptors(creator: ExternalContextCreator, runtime: Runtime, isServing: () => boolean): void {
  // Nest has no public way to stand at both ends of a chain. This object belongs to one app, so no other is affected.
  const chainCreator = Reflect.get(creator, 'interceptorsContextCreator') as ChainCreator;
  chainCreator.create = (instance, method, ...rest) => {
    const chain = (prototypeOf(chainCreator) as ChainCreator).create.call(chainCreator, instance, method, ...rest);
    const type = instance.constructor;
    if (resolverTypeOf(type, method) === undefined) return chain;
    const steps = arrange(chain, type, method, runtime);
    // A field resolver has no interceptors unless the app asks for them. Its root field has had this check already.
    return steps.length === 0 ? steps : [requireGuard(`${type.name}.${method.name}`, isServing), ...steps];
  };
}
