import { isDeepStrictEqual } from 'node:util';
import { FieldsetNode } from '../fieldset/index.js';
import {
  asPossibleOwner,
  givenRuntime,
  type Handler,
  interceptorsOn,
  ownKindOf,
  type Route,
  Runtime,
} from '../nest/index.js';
import type { Viewer } from '../policy/index.js';
import { EVERYTHING } from '../selection/index.js';
import { type Engine, ResponseContext } from '../serialize/index.js';
import { remember } from '../utils.js';

/** The nodes of a route's responses, with all that the caller may see selected. */
interface RouteNodes {
  readonly records: FieldsetNode;
  /** For the responses that don't carry the records, such as errors. */
  readonly other: FieldsetNode;
  /** The route's `defaults`, less what the viewer may not see. */
  readonly defaults: string | undefined;
  readonly redacts: Engine['redacts'];
}

/** @param route undefined for an operation that no handler accounts for */
export function nodesOf(route: Route | undefined, runtime: Runtime, caller: Viewer): RouteNodes {
  const { replies, extras } = route ? runtime.enginesFor(route) : runtime.engines;
  const engine = route?.selecting?.converts === false ? extras : replies;
  // Under `replyAs`, even a guest might own the reply.
  const viewer = route?.replyAs ? asPossibleOwner(caller) : caller;
  const audience = engine.audienceOf(viewer);
  // The serialize option `type` makes the reply an instance of that class.
  const type = engine === replies ? route?.transformer?.type : undefined;
  const policy = route?.policy ? audience.policies.resolve(route.policy) : type && audience.policies.policyOf(type);
  const defaults = route?.policy && route.defaults;
  return {
    records: FieldsetNode.of(audience, EVERYTHING, policy),
    other: FieldsetNode.of(extras.audienceOf(caller), EVERYTHING, undefined),
    redacts: engine.redacts,
    defaults: defaults && new ResponseContext(engine, { viewer, policy: route.policy, defaults }).fields.toString(),
  };
}

export const hasDropIn = (route: Route | undefined): boolean =>
  route?.chain.some((one) => ownKindOf(one) === 'dropIn') === true;

/** All of a route that shapes its operation. */
function shapeOf(route: Route, runtime: Runtime): unknown[] {
  const { policy, at, page, defaults, param, skipped, untouched, sse, transformer, replyAs, selecting } = route;
  const selects = [selecting !== undefined, selecting?.converts, hasDropIn(route)];
  return [runtime.options, policy, at, page, defaults, param, skipped, untouched, sse, transformer, replyAs, selects];
}

/** Reads each handler's route with the options that a request to it would get. */
export class Routes {
  /** The options that hold where no route has its own. */
  readonly runtime: Runtime;
  private readonly ofInterceptors = new Map<Runtime, Runtime>();

  constructor(
    private readonly ofApp: Runtime,
    private readonly globalInterceptors: readonly object[],
  ) {
    this.runtime = this.runtimeFor(globalInterceptors);
  }

  of({ controller, method }: Handler): { route: Route; runtime: Runtime } {
    const runtime = this.runtimeFor([...this.globalInterceptors, ...interceptorsOn(controller, method)]);
    return { route: runtime.route(controller, method), runtime };
  }

  /** Whether two handlers would be described alike. */
  areAlike(a: Handler, b: Handler): boolean {
    const [first, second] = [this.of(a), this.of(b)];
    return isDeepStrictEqual(shapeOf(first.route, first.runtime), shapeOf(second.route, second.runtime));
  }

  /** The options of `forRoot`, or else those of the outermost interceptor that was given any. */
  private runtimeFor(chain: readonly object[]): Runtime {
    const { ofApp } = this;
    const given = givenRuntime(ofApp, chain);
    if (!given) return ofApp;
    // A runtime of our own, because the interceptor's may not know the app's global interceptors.
    return remember(this.ofInterceptors, given, () => new Runtime(given.options, ofApp.container, ofApp.config));
  }
}
