import { bindingOf, descentFrom } from '../chain.js';
import type { Handler } from '../handlers.js';
import { metadata } from '../keys.js';
import { CACHE_KEY, cachesWithNest, isCacheable, type Route } from '../route.js';

export interface Subject {
  readonly handler: Handler;
  readonly route: Route;
  /** Viewers may get different answers from its policy. */
  readonly hasRules: boolean;
}

/** One unsafe set-up: how to know it, and what to say of the routes that have it. */
export interface AuditRule {
  matches(subject: Subject): boolean;
  readonly problem: string;
  readonly fix: string;
}

const isFiltered = ({ skipped, untouched }: Route): boolean => !skipped && !untouched;

function differsByRequest({ handler, route, hasRules }: Subject): boolean {
  if (!isFiltered(route) || !isCacheable(handler.method)) return false;
  return !route.policy || hasRules || metadata(CACHE_KEY, handler.method) !== undefined;
}

export const SHARED_CACHE: AuditRule = {
  matches: (subject) => subject.route.sharedCache && differsByRequest(subject),
  problem: "CacheInterceptor would serve one viewer's response or selection to the next on",
  fix: 'Use FieldsetsCacheInterceptor from nestjs-fieldsets/cache.',
};

export const CUSTOM_CACHE: AuditRule = {
  matches: (subject) => cachesWithNest(subject.route.chain, (descent) => descent > 0) && differsByRequest(subject),
  problem: 'A subclass of CacheInterceptor may share responses between viewers, or store unfiltered ones, on',
  fix: 'Use FieldsetsCacheInterceptor from nestjs-fieldsets/cache.',
};

export const ERASED_CLASSES: AuditRule = {
  matches({ route }) {
    const afterOurs = route.chain.slice(
      route.chain.findLastIndex((interceptor) => bindingOf(interceptor) !== undefined) + 1,
    );
    return (
      isFiltered(route) && afterOurs.some((interceptor) => descentFrom('ClassSerializerInterceptor', interceptor) >= 0)
    );
  },
  problem: 'ClassSerializerInterceptor would erase classes before their policies are applied on',
  fix: 'Remove it, and set classTransformer: true.',
};

export const UNDECLARED: AuditRule = {
  matches: ({ handler, route }) =>
    !route.declared && !route.skipped && !(handler.transport === 'rpc' && route.untouched),
  problem: 'With `strict`, every handler must say what it returns. These do not',
  fix: 'Give each @Serialize(policy), @Serialize() or @SkipFieldsets().',
};
