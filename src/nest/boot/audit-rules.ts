// The unsafe set-ups that the audit looks for on each route. audit.ts decides which stop the boot and which only warn.
import { ownKindOf, type Interceptor, isClassSerializer } from '../chain/kinds.js';
import { CACHE_KEY, metadata } from '../keys.js';
import type { Handler } from './handlers.js';
import { cachesWithNest, isCacheable, type Route } from './route.js';

export interface AuditedRoute {
  readonly handler: Handler;
  readonly route: Route;
  /** Viewers may get different answers from its policy. */
  readonly hasRules: boolean;
}

/** One unsafe set-up: how to know it, and what to say of the routes that have it. */
export interface AuditRule {
  matches(audited: AuditedRoute): boolean;
  readonly problem: string;
  readonly fix: string;
}

const isEvent = ({ handler, route }: AuditedRoute): boolean => handler.transport === 'rpc' && route.takesEvents;
const isFiltered = (audited: AuditedRoute): boolean =>
  !audited.route.skipped && !audited.route.untouched && !isEvent(audited);

/** Whether two requests that Nest's cache would take for the same may need different responses. */
function differsByRequest(audited: AuditedRoute): boolean {
  const { handler, route, hasRules } = audited;
  if (!isFiltered(audited) || !isCacheable(handler.method)) return false;
  return !route.policy || hasRules || route.replyAs !== undefined || metadata(CACHE_KEY, handler.method) !== undefined;
}

export const SHARED_CACHE: AuditRule = {
  matches: (audited) => audited.route.sharedCache && differsByRequest(audited),
  problem: "CacheInterceptor would serve one viewer's response or selection to the next on",
  fix: 'Use FieldsetsCacheInterceptor from nestjs-fieldsets/cache.',
};

export const CUSTOM_CACHE: AuditRule = {
  matches: (audited) => cachesWithNest(audited.route.chain, (descent) => descent > 0) && differsByRequest(audited),
  problem: 'A subclass of CacheInterceptor may share responses between viewers, or store unfiltered ones, on',
  fix: 'Use FieldsetsCacheInterceptor from nestjs-fieldsets/cache.',
};

/** The other parties' interceptors that get the handler's value before the policy and the selection are applied. */
function othersInside({ steps: steps, selecting, chain }: Route): Interceptor[] {
  const inside = steps
    .slice(steps.findIndex((step) => step === selecting) + 1)
    .flatMap((step) => (step.type === 'other' ? [chain[step.index]] : []));
  return inside.filter((interceptor): interceptor is Interceptor => !!interceptor && !ownKindOf(interceptor));
}

export const CLASS_SERIALIZER_INSIDE: AuditRule = {
  matches: (audited) => isFiltered(audited) && othersInside(audited.route).some(isClassSerializer),
  problem: "Nest's ClassSerializerInterceptor would erase classes before their policies are applied on",
  fix: 'Import it from nestjs-fieldsets/class-transformer instead.',
};

/**
 * The option `classTransformer` serializes at `forRoot`'s position in the chain, which may not be where Nest's class
 * did.
 */
export function globalsInside(globals: readonly Interceptor[]): AuditRule {
  return {
    matches: (audited) =>
      isFiltered(audited) &&
      !audited.route.chain.some((one) => ownKindOf(one) === 'dropIn') &&
      othersInside(audited.route).some((one) => globals.includes(one)),
    problem: 'With `classTransformer`, a global interceptor gets replies before they are serialized on',
    fix:
      'If it ran after ClassSerializerInterceptor before, drop the option and import that class from ' +
      'nestjs-fieldsets/class-transformer, which keeps its place.',
  };
}

export const UNDECLARED: AuditRule = {
  matches: (audited) => !audited.route.declared && !audited.route.skipped && !isEvent(audited),
  problem: 'With `strict`, every handler must say what it returns. These do not',
  fix: 'Give each @Serialize(policy), @Serialize() or @SkipFieldsets().',
};
