import type { ExecutionContext } from '@nestjs/common';
import { ExecutionContextHost } from '@nestjs/core/helpers/execution-context-host.js';
import type { GraphQLResolveInfo, GraphQLSchema } from 'graphql';
import type { FieldsetNode } from '../../fieldset/index.js';
import { GRAPHQL_CONTEXT, type HttpRequest, type Runtime, userOfRequest } from '../../nest/index.js';
import { GUEST } from '../../policy/index.js';
import type { Engine } from '../../serialize/index.js';
import { andThen, type Awaitable, type Dictionary } from '../../utils.js';
import type { RecordType, SchemaTypes } from '../schema/types.js';
import { enginesAt } from './engines.js';
import { fieldAbove, type Path, rootOf } from './paths.js';
import { isRecord } from './records.js';
import { findingsFor, ViewerScope } from './viewer-scope.js';

export type ResolverArguments = [parent: unknown, args: Dictionary, context: unknown, info: GraphQLResolveInfo];

export type Resolve = (...args: ResolverArguments) => unknown;

/** What the field guards of one schema share. */
export interface SchemaState {
  readonly runtime: Runtime;
  readonly types: SchemaTypes;
  /** Guards a schema that was copied from this one, unless that has been done. */
  guardCopy(copy: GraphQLSchema): void;
}

// These are no part of a `SchemaState`, since a schema may be guarded anew in the middle of an operation.
const scopesByRoot = new WeakMap<Path, Awaitable<ViewerScope>>();
const declaredByPath = new WeakMap<Path, FieldsetNode>();

/** One field of one record, while it is resolved. */
export class FieldCall {
  constructor(
    readonly schema: SchemaState,
    readonly args: ResolverArguments,
    /** The node of the field's value, if the field has the `policy` option. */
    readonly declared?: FieldsetNode,
  ) {}

  get parent(): unknown {
    return this.args[0];
  }

  get context(): unknown {
    return this.args[2];
  }

  get info(): GraphQLResolveInfo {
    return this.args[3];
  }

  get path(): Path {
    return this.info.path;
  }

  get types(): SchemaTypes {
    return this.schema.types;
  }

  /** The engine that reads this field's result. */
  get engine(): Engine {
    return enginesAt(this.path, this.schema.runtime).replies;
  }

  /** The node of the parent, if the field that gave it has the `policy` option. */
  get declaredAbove(): FieldsetNode | undefined {
    const above = fieldAbove(this.path);
    return above && declaredByPath.get(above);
  }

  /** The same call, with the node of its value. If that has a policy, the fields below find it as `declaredAbove`. */
  declaring(below: FieldsetNode): FieldCall {
    if (!below.policy) return this;
    declaredByPath.set(this.path, below);
    return new FieldCall(this.schema, this.args, below);
  }

  /** Whether any policy holds for a record. That doesn't depend on the viewer, so many fields never look one up. */
  hasPolicy(type: RecordType, record: unknown, declared: FieldsetNode | undefined): boolean {
    return declared !== undefined || type.hasPolicy || isRecord(record, this.engine);
  }

  /** @param nestContext the resolver's own context, for the `viewer` option, if the caller has it */
  scope(nestContext?: ExecutionContext): Awaitable<ViewerScope> {
    return andThen(this.rootScope(nestContext), (scope) => scope.on(this.engine));
  }

  /** Where one of Nest's guards has refused, the `viewer` option may fail too. That must not replace the refusal. */
  async scopeForError(): Promise<ViewerScope> {
    const { runtime } = this.schema;
    try {
      // No class serializer sees an error, so each `toJSON` in it holds.
      return (await this.rootScope()).on(enginesAt(this.path, runtime).extras);
    } catch {
      return new ViewerScope(GUEST, runtime.engines.extras, findingsFor(this.context, runtime.vary));
    }
  }

  /** The viewer is found once for each root field, since Nest's guards may sign in another user for each. */
  private rootScope(nestContext?: ExecutionContext): Awaitable<ViewerScope> {
    const root: Path & { [GRAPHQL_CONTEXT]?: ExecutionContext } = rootOf(this.path);
    const known = scopesByRoot.get(root);
    if (known) return known;

    const { runtime } = this.schema;
    const { req, user } = (this.context ?? {}) as { req?: HttpRequest; user?: unknown };
    const context = root[GRAPHQL_CONTEXT] ?? nestContext ?? this.toExecutionContext();
    const scope = andThen(runtime.viewerOf(context, userOfRequest(req) ?? user), (viewer) => {
      const ready = new ViewerScope(viewer, enginesAt(root, runtime).replies, findingsFor(this.context, runtime.vary));
      // Later fields then needn't wait on a promise.
      scopesByRoot.set(root, ready);
      return ready;
    });
    scopesByRoot.set(root, scope);
    return scope;
  }

  private toExecutionContext(): ExecutionContext {
    const host = new ExecutionContextHost(this.args);
    host.setType('graphql');
    return host;
  }
}
