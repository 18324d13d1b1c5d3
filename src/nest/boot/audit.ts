import type { ModulesContainer } from '@nestjs/core';
import { PolicyError } from '../../errors.js';
import { GUEST } from '../../policy/index.js';
import { globalInterceptors } from '../chain/kinds.js';
import { GRAPHQL_WIRED } from '../keys.js';
import {
  type AuditRule,
  CUSTOM_CACHE,
  CLASS_SERIALIZER_INSIDE,
  globalsInside,
  SHARED_CACHE,
  type AuditedRoute,
  UNDECLARED,
} from './audit-rules.js';
import { findHandlers, type Handler } from './handlers.js';
import type { Runtime } from './runtime.js';

/** `hasRules` resolves every nested policy, so a broken reference stops the boot and not a request. */
function auditedRouteOf(handler: Handler, runtime: Runtime): AuditedRoute {
  const route = runtime.route(handler.controller, handler.method);
  const { policies } = runtime.enginesFor(route).replies.audienceOf(GUEST);
  return { handler, route, hasRules: route.policy !== undefined && policies.hasRules(policies.resolve(route.policy)) };
}

function report(rules: readonly AuditRule[], routes: readonly AuditedRoute[]): string[] {
  return rules.flatMap((rule) => {
    const names = routes.filter((one) => rule.matches(one)).map(({ route }) => route.name);
    return names.length === 0 ? [] : `${rule.problem}: ${names.join(', ')}. ${rule.fix}`;
  });
}

function unwiredGraphql(modules: ModulesContainer): string[] {
  const all = [...modules.values()];
  // A minifier drops the name, but not the token of its options.
  const isPresent = all.some(
    ({ metatype, providers }) => metatype.name === 'GraphQLModule' || providers.has('GqlModuleOptions'),
  );
  if (!isPresent || all.some((module) => module.providers.has(GRAPHQL_WIRED))) return [];
  return [
    'GraphQLModule would send every field, whatever the policies say. Import FieldsetsGraphQLModule from nestjs-fieldsets/graphql.',
  ];
}

/** Stops the boot on a set-up that leaks, and warns once of one that might. */
export function audit(modules: ModulesContainer, runtime: Runtime): void {
  const routes = findHandlers(modules).map((handler) => auditedRouteOf(handler, runtime));
  const { strict, classTransformer } = runtime.options;

  const warnings = [
    CUSTOM_CACHE,
    ...(classTransformer ? [globalsInside(globalInterceptors(runtime.config))] : []),
    ...(strict === 'warn' ? [UNDECLARED] : []),
  ];
  for (const warning of report(warnings, routes)) runtime.log.warn(warning);

  const refusals = report([SHARED_CACHE, CLASS_SERIALIZER_INSIDE, ...(strict === true ? [UNDECLARED] : [])], routes);
  refusals.push(...unwiredGraphql(modules));
  if (refusals.length > 0) throw new PolicyError(refusals.join('\n'));
}
