import type { ExecutionContext, NestInterceptor } from '@nestjs/common';
import { type GraphQLResolveInfo, GraphQLSchema } from 'graphql';
import { PolicyError } from '../../errors.js';
import { isObject } from '../../utils.js';
import { GRAPHQL_FIELDSET } from '../../nest/index.js';
import { fieldAbove, type Path } from '../execute/paths.js';

/** The fields that have passed a guard, and have fields below them. */
const guarded = new WeakSet<Path>();

export function unguarded(what: string): PolicyError {
  return new PolicyError(
    `No policy was applied to ${what}, because the schema being served was copied or changed out of ` +
      "FieldsetsGraphQLModule's sight. Make that change in the transformSchema option of GraphQLModule.",
  );
}

/** In production, graphql takes the types of another copy of itself for no types at all, and none would be guarded. */
export function checkSameGraphql(schema: object): void {
  if (schema instanceof GraphQLSchema) return;
  throw new PolicyError(
    'The schema was built by another copy of graphql than nestjs-fieldsets loaded, so no policy can be applied. ' +
      'Install one copy; `npm ls graphql` shows them.',
  );
}

/** A record is admitted by the guard of the field that gives it, so its own fields are safe only after that one. */
export function checkGuardedAbove({ path, fieldNodes, parentType }: GraphQLResolveInfo): void {
  const above = fieldAbove(path);
  if (above && !guarded.has(above)) throw unguarded(`the field that gave this ${parentType.name}`);
  if (fieldNodes[0]?.selectionSet) guarded.add(path);
}

/** Every guard leaves the fieldset on the `info` that it hands to a resolver. */
function isBehindGuard(context: ExecutionContext): boolean {
  const info: unknown = context.getArgs().at(-1);
  return context.getType<string>() !== 'graphql' || !isObject(info) || GRAPHQL_FIELDSET in info;
}

/** Nest's interceptors stay with a resolver in any copy of the schema, so one of them can tell that the guard didn't. */
export function requireGuard(resolver: string, isServing: () => boolean): NestInterceptor {
  return {
    intercept(context, next) {
      if (isServing() && !isBehindGuard(context)) throw unguarded(resolver);
      return next.handle();
    },
  };
}
