import { bindingOf, type Interceptor, isClassSerializer } from '../chain/members.js';
import type { Handler } from './handlers.js';
import { CACHE_KEY, metadata } from '../keys.js';
import { cachesWithNest, isCacheable, type Route } from './route.js';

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

const isEvent = ({ handler, route }: Subject): boolean => handler.transport === 'rpc' && route.takesEvents;
const isFiltered = (subject: Subject): boolean =>
  !subject.route.skipped && !subject.route.untouched && !isEvent(subject);

function differsByRequest(subject: Subject): boolean {
  const { handler, route, hasRules } = subject;
  if (!isFiltered(subject) || !isCacheable(handler.method)) return false;
  return !route.policy || hasRules || route.replyAs !== undefined || metadata(CACHE_KEY, handler.method) !== undefined;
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

/** The foreign interceptors that get the handler's value before the policy and the selection are applied. */
function othersInside({ links, selecting, chain }: Route): Interceptor[] {
  const inside = links
    .slice(links.findIndex((link) => link === selecting) + 1)
    .flatMap((link) => (link.kind === 'other' ? [chain[link.index]] : []));
  return inside.filter((interceptor): interceptor is Interceptor => !!interceptor && !bindingOf(interceptor));
}

export const ERASED_CLASSES: AuditRule = {
  matches: (subject) => isFiltered(subject) && othersInside(subject.route).some(isClassSerializer),
  problem: "Nest's ClassSerializerInterceptor would erase classes before their policies are applied on",
  fix: 'Import it from nestjs-fieldsets/class-transformer instead.',
};

/** For an app with the option `classTransformer`, which applies at `forRoot`'s place and not at the old serializer's. */
export function globalsInside(globals: readonly Interceptor[]): AuditRule {
  return {
    matches: (subject) =>
      isFiltered(subject) &&
      !subject.route.chain.some((one) => bindingOf(one) === 'dropIn') &&
      othersInside(subject.route).some((one) => globals.includes(one)),
    problem: 'With `classTransformer`, a global interceptor gets replies before they are serialized on',
    fix:
      'If it ran after ClassSerializerInterceptor before, drop the option and import that class from ' +
      'nestjs-fieldsets/class-transformer, which keeps its place.',
  };
}

export const UNDECLARED: AuditRule = {
  matches: (subject) => !subject.route.declared && !subject.route.skipped && !isEvent(subject),
  problem: 'With `strict`, every handler must say what it returns. These do not',
  fix: 'Give each @Serialize(policy), @Serialize() or @SkipFieldsets().',
};
