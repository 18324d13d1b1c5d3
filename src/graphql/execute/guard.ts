import type { ExecutionContext } from '@nestjs/common';
import type { PlanEntry, Plan } from '../../fieldset/index.js';
import { andThen, type Awaitable, isObject } from '../../utils.js';
import { GRAPHQL_FIELDSET, toRefusal } from '../../nest/index.js';
import { isComputed, isGetter, ValueWithPolicy } from '../../policy/index.js';
import { followCopy } from './copies.js';
import { checkGuardedAbove } from '../setup/coverage.js';
import { sharePath } from './paths.js';
import { entryOf } from './nodes.js';
import { attempt, filterResult } from './results.js';
import { standIn } from './stand-in.js';
import type { TypeField, RecordType } from '../setup/types.js';
import type { ViewerScope } from './viewer-scope.js';
import type { ResolverArguments, FieldCall, SchemaState } from './schema-state.js';

export type Resolve = (...call: ResolverArguments) => unknown;

/** The app's resolver would read the same value as the policy does. */
function readsAsStored({ policy }: Plan, { field }: PlanEntry, { property }: TypeField, record: unknown): boolean {
  if (isComputed(field) || field.transform || field.source !== property) return false;
  return !isObject(record) || property in record || !isGetter(policy, field);
}

/** Puts the policies in front of one field's resolver, and behind it. */
export class FieldGuard {
  constructor(
    private readonly schemaState: SchemaState,
    private readonly type: RecordType,
    private readonly member: TypeField,
    /** Undefined where the server's default reads the field. */
    private readonly resolver: Resolve | undefined,
    private readonly byDefault: Resolve,
  ) {}

  resolve(call: ResolverArguments): unknown {
    const { schemaState, type, member } = this;
    sharePath(call[3]);
    checkGuardedAbove(call[3]);
    const [record, , , { path, schema }] = call;
    // A copy of the schema may have resolvers of its own below this field.
    if (!path.prev) schemaState.guardCopy(schema);
    const fieldCall: FieldCall = { schemaState, call, declared: undefined };
    return attempt(() => {
      if (!member.hasResolver) followCopy(path, member.property);
      const declared = schemaState.declaredAbove(path);
      // At the root of an operation there is no record, though the type may be one elsewhere.
      if (!path.prev || !schemaState.isGuarded(type, record, declared, path))
        return filterResult(this.run(fieldCall), fieldCall);

      return andThen(schemaState.of(call), (scope) => {
        const plan = scope.planFor(type, record, declared);
        const entry = entryOf(plan, member);
        if (!entry) return null;
        const below: FieldCall = { schemaState, call, declared: schemaState.declare(path, entry.below) };
        return this.resolveEntry(scope, plan, entry, below);
      });
    }, fieldCall);
  }

  /** The event stream is read by the server, past every resolver, so its errors are filtered here. */
  subscribe(subscribe: Resolve, call: ResolverArguments): unknown {
    const fieldCall: FieldCall = { schemaState: this.schemaState, call, declared: undefined };
    const guarded = (stream: AsyncIterable<unknown>): AsyncIterable<unknown> => ({
      [Symbol.asyncIterator]() {
        const events = stream[Symbol.asyncIterator]();
        const next = async (): Promise<IteratorResult<unknown>> => attempt(() => events.next(), fieldCall);
        return { next, return: events.return?.bind(events), throw: events.throw?.bind(events) };
      },
    });
    offerFieldset(fieldCall);
    return attempt(
      () =>
        andThen(subscribe(...call), (stream) => {
          if (stream instanceof Error) throw stream;
          return isObject(stream) && Symbol.asyncIterator in stream
            ? guarded(stream as AsyncIterable<unknown>)
            : stream;
        }),
      fieldCall,
    );
  }

  private resolveEntry(scope: ViewerScope, plan: Plan, entry: PlanEntry, call: FieldCall): unknown {
    const { member } = this;
    return andThen(scope.verdictOf(plan, entry, call), (verdict) => {
      if (verdict === false) return null;
      // A mask takes the resolver's place, since there is no telling what that would read.
      if (verdict !== true) return filterResult(scope.read(plan, entry, verdict, call), call);
      if (member.hasResolver || readsAsStored(plan, entry, member, call.call[0]))
        return filterResult(this.run(call), call);
      return andThen(scope.read(plan, entry, true, call), (read) => {
        const [value, below] =
          read instanceof ValueWithPolicy ? [read.value, this.under(read, entry, call)] : [read, call];
        return filterResult(this.runWith(value, below), below);
      });
    });
  }

  /** The class that `@Type` names says what a plain value holds, unless the field's own type does. */
  private under({ policy }: ValueWithPolicy, { below }: PlanEntry, fieldCall: FieldCall): FieldCall {
    const { schemaState, call } = fieldCall;
    if (schemaState.types.resultsOf(this.member.field.type).some(({ hasPolicy }) => hasPolicy)) return fieldCall;
    return { ...fieldCall, declared: schemaState.declare(call[3].path, below.under(policy)) };
  }

  private run(call: FieldCall, parent = call.call[0]): unknown {
    const [, args, context, info] = call.call;
    offerFieldset(call);
    return (this.resolver ?? this.byDefault)(parent, args, context, info);
  }

  /** Passes a value of the policy's through the field's middleware and directives. */
  private runWith(value: unknown, call: FieldCall): Awaitable<unknown> {
    let wasRead = false;
    const result = this.run(
      call,
      standIn(call.call[0], this.member.property, () => ((wasRead = true), value)),
    );
    // A `fieldResolver` that looks under another key has found the stored value.
    return this.resolver ? result : andThen(result, (found) => (wasRead ? found : value));
  }
}

/** Lets a resolver's `@Fields()` find its fieldset. */
function offerFieldset(fieldCall: FieldCall): void {
  const { schemaState, call } = fieldCall;
  const info = call[3];
  const build = (context: ExecutionContext): unknown => {
    // A reference resolver has no arguments of its own, and loads one of the entity types.
    const isReference = context.getArgs().length === 3;
    const name = isReference && context.getArgByIndex<{ __typename: string }>(0).__typename;
    const results = schemaState.types.resultsOf((name && info.schema.getType(name)) || info.returnType);
    return andThen(schemaState.of(call, isReference ? undefined : context), (scope) => {
      try {
        return scope.fieldsOf(results, fieldCall);
      } catch (error) {
        throw toRefusal(error, 'graphql');
      }
    });
  };
  Object.assign(info, { [GRAPHQL_FIELDSET]: build });
}
