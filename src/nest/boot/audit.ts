import type { ModulesContainer } from '@nestjs/core';
import { PolicyError } from '../../errors.js';
import { GUEST } from '../../policy/index.js';
import { globalInterceptors } from '../chain/members.js';
import { findHandlers, type Handler } from './handlers.js';
import { GRAPHQL_WIRED } from '../keys.js';
import type { Runtime } from './runtime.js';
import {
  type AuditRule,
  CUSTOM_CACHE,
  ERASED_CLASSES,
  globalsInside,
  SHARED_CACHE,
  type Subject,
  UNDECLARED,
} from './audit-rules.js';

/** Asking for the rules follows every thunk, so a broken reference stops the boot and not a request. */
function subjectOf(handler: Handler, runtime: Runtime): Subject {
  const route = runtime.route(handler.controller, handler.method);
  const { policies } = runtime.enginesFor(route).replies.audienceOf(GUEST);
  return { handler, route, hasRules: route.policy !== undefined && policies.hasRules(policies.resolve(route.policy)) };
}

function report(rules: readonly AuditRule[], subjects: readonly Subject[]): string[] {
  return rules.flatMap((rule) => {
    const routes = subjects.filter((subject) => rule.matches(subject)).map(({ route }) => route.name);
    return routes.length === 0 ? [] : `${rule.problem}: ${routes.join(', ')}. ${rule.fix}`;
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
  const subjects = findHandlers(modules).map((handler) => subjectOf(handler, runtime));
  const { strict, classTransformer } = runtime.options;

  const doubts = [
    CUSTOM_CACHE,
    ...(classTransformer ? [globalsInside(globalInterceptors(runtime.config))] : []),
    ...(strict === 'warn' ? [UNDECLARED] : []),
  ];
  for (const warning of report(doubts, subjects)) runtime.log.warn(warning);

  const refusals = report([SHARED_CACHE, ERASED_CLASSES, ...(strict === true ? [UNDECLARED] : [])], subjects);
  refusals.push(...unwiredGraphql(modules));
  if (refusals.length > 0) throw new PolicyError(refusals.join('\n'));
}
