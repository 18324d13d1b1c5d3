// Checks that the field guards are in place, and fails the request where they aren't.
import type { ExecutionContext, NestInterceptor } from '@nestjs/common';
import type { GraphQLResolveInfo } from 'graphql';
import { PolicyError } from '../../errors.js';
import { GRAPHQL_FIELDSET } from '../../nest/index.js';
import { isObject } from '../../utils.js';
import { fieldAbove, type Path } from './paths.js';

/** The fields that have passed a field guard, and have fields below them. */
const guardedPaths = new WeakSet<Path>();

export function unguardedError(what: string): PolicyError {
  return new PolicyError(
    `No policy was applied to ${what}, because the schema being served was copied or changed out of ` +
      "FieldsetsGraphQLModule's sight. Make that change in the transformSchema option of GraphQLModule.",
  );
}

/** The rule for a whole record is asked by the field that gives it, so its own fields are safe only if that one was guarded. */
export function checkGuardedAbove({ path, fieldNodes, parentType }: GraphQLResolveInfo): void {
  const above = fieldAbove(path);
  if (above && !guardedPaths.has(above)) throw unguardedError(`the field that gave this ${parentType.name}`);
  if (fieldNodes[0]?.selectionSet) guardedPaths.add(path);
}

/** A field guard leaves the fieldset on the `info` that it hands to a resolver, which shows that it ran. */
function isBehindGuard(context: ExecutionContext): boolean {
  const info: unknown = context.getArgs().at(-1);
  return context.getType<string>() !== 'graphql' || !isObject(info) || GRAPHQL_FIELDSET in info;
}

/** Interceptors stay with a resolver in any copy of the schema, so this one can tell if the field guard was lost. */
export function requireGuard(resolver: string, isServing: () => boolean): NestInterceptor {
  return {
    intercept(context, next) {
      if (isServing() && !isBehindGuard(context)) throw unguardedError(resolver);
      return next.handle();
    },
  };
}
