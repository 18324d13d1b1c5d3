import type { ExecutionContext } from '@nestjs/common';
import { ExecutionContextHost } from '@nestjs/core/helpers/execution-context-host.js';
import type { GraphQLResolveInfo } from 'graphql';
import { andThen, type Awaitable, type Dictionary } from '../../language.js';
import { GRAPHQL_CONTEXT } from '../../nest/keys.js';
import type { Runtime } from '../../nest/runtime.js';
import { type HttpRequest, userOfRequest } from '../../nest/transports/http.js';
import { Job } from '../../serialize/index.js';
import { Batches } from './batches.js';

export type ResolverArguments = [parent: unknown, args: Dictionary, context: unknown, info: GraphQLResolveInfo];

/** What the fields under one root field share. */
interface Visit {
  readonly plan: Job;
  readonly batches: Batches;
}

function contextOf(call: ResolverArguments): ExecutionContext {
  const host = new ExecutionContextHost(call);
  host.setType('graphql');
  return host;
}

/** Finds the viewer once for each root field, since each has its own guards. */
export class Visits {
  private readonly byRoot = new WeakMap<object, Awaitable<Visit>>();

  constructor(private readonly runtime: Runtime) {}

  of(call: ResolverArguments, current?: ExecutionContext): Awaitable<Visit> {
    let root: GraphQLResolveInfo['path'] & { [GRAPHQL_CONTEXT]?: ExecutionContext } = call[3].path;
    while (root.prev) root = root.prev;
    const known = this.byRoot.get(root);
    if (known) return known;

    const context = root[GRAPHQL_CONTEXT] ?? current ?? contextOf(call);
    const { req, user } = (call[2] ?? {}) as { req?: HttpRequest; user?: unknown };
    const visit = andThen(this.runtime.viewerOf(context, userOfRequest(req) ?? user), (viewer) => {
      const ready = { plan: new Job(this.runtime.engines.extras, { viewer }), batches: new Batches() };
      this.byRoot.set(root, ready);
      return ready;
    });
    this.byRoot.set(root, visit);
    return visit;
  }
}
