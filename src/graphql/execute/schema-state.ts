import type { ExecutionContext } from '@nestjs/common';
import { ExecutionContextHost } from '@nestjs/core/helpers/execution-context-host.js';
import type { GraphQLResolveInfo, GraphQLSchema } from 'graphql';
import type { FieldsetNode } from '../../fieldset/index.js';
import { andThen, type Awaitable, type Dictionary } from '../../utils.js';
import { GRAPHQL_CONTEXT, type HttpRequest, type Runtime, userOfRequest } from '../../nest/index.js';
import { GUEST } from '../../policy/index.js';
import type { Engine } from '../../serialize/index.js';
import { enginesAt } from './conditions.js';
import { fieldAbove, type Path, rootOf } from './paths.js';
import { isRecord } from './records.js';
import type { RecordType, SchemaTypes } from '../setup/types.js';
import { ViewerScope } from './viewer-scope.js';

export type ResolverArguments = [parent: unknown, args: Dictionary, context: unknown, info: GraphQLResolveInfo];

/** One field of one record, while it is resolved. */
export interface FieldCall {
  readonly schemaState: SchemaState;
  readonly call: ResolverArguments;
  /** Set where the field has the `policy` option. */
  readonly declared: FieldsetNode | undefined;
}

function contextOf(call: ResolverArguments): ExecutionContext {
  const host = new ExecutionContextHost(call);
  host.setType('graphql');
  return host;
}

// These outlive a `Visits`, since a schema may be guarded anew in the middle of an operation.
const byRoot = new WeakMap<Path, Awaitable<ViewerScope>>();
const declaredAt = new WeakMap<Path, FieldsetNode>();

/** What one schema's fields know of those above them. It hangs on graphql's paths, and so ends with the operation. */
export class SchemaState {
  constructor(
    private readonly runtime: Runtime,
    readonly types: SchemaTypes,
    /** Guards a schema that was copied from this one, unless that has been done. */
    readonly guardCopy: (copy: GraphQLSchema) => void,
  ) {}

  get engine(): Engine {
    return this.runtime.engines.extras;
  }

  /** Reads the results at a path. */
  engineAt(path: Path): Engine {
    return enginesAt(path, this.runtime).replies;
  }

  of(call: ResolverArguments, current?: ExecutionContext): Awaitable<ViewerScope> {
    return andThen(this.ofRoot(call, current), (scope) => scope.on(this.engineAt(call[3].path)));
  }

  /** The viewer is found once for each root field, since each has its own guards. */
  private ofRoot(call: ResolverArguments, current?: ExecutionContext): Awaitable<ViewerScope> {
    const root: Path & { [GRAPHQL_CONTEXT]?: ExecutionContext } = rootOf(call[3].path);
    const known = byRoot.get(root);
    if (known) return known;

    const context = root[GRAPHQL_CONTEXT] ?? current ?? contextOf(call);
    const { req, user } = (call[2] ?? {}) as { req?: HttpRequest; user?: unknown };
    const visit = andThen(this.runtime.viewerOf(context, userOfRequest(req) ?? user), (viewer) => {
      const ready = new ViewerScope(this.runtime, viewer, call[2], this.engineAt(root));
      byRoot.set(root, ready);
      return ready;
    });
    byRoot.set(root, visit);
    return visit;
  }

  /** For an error: where a guard has refused, the `viewer` option may fail too, and must not replace the refusal. */
  async ofOrGuest(call: ResolverArguments): Promise<ViewerScope> {
    try {
      // No class serializer sees an error, so each `toJSON` in it holds.
      return (await this.ofRoot(call)).on(enginesAt(call[3].path, this.runtime).extras);
    } catch {
      return new ViewerScope(this.runtime, GUEST, call[2]);
    }
  }

  /** Whether a policy holds doesn't depend on the viewer, so many fields never ask for one. */
  isGuarded(type: RecordType, record: unknown, declared: FieldsetNode | undefined, path: Path): boolean {
    return declared !== undefined || type.hasPolicy || isRecord(record, this.engineAt(path));
  }

  /** Hands a field's `policy` option on to the fields of its records, and gives it back if there is one. */
  declare(path: Path, below: FieldsetNode): FieldsetNode | undefined {
    if (!below.policy) return undefined;
    declaredAt.set(path, below);
    return below;
  }

  declaredAbove(path: Path): FieldsetNode | undefined {
    const above = fieldAbove(path);
    return above && declaredAt.get(above);
  }
}
