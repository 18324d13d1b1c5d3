import type { ExecutionContext } from '@nestjs/common';
import type { Plan, PlanEntry } from '../../fieldset/index.js';
import { GRAPHQL_FIELDSET, toRefusal } from '../../nest/index.js';
import { isComputed, isGetter, ValueWithPolicy } from '../../policy/index.js';
import { andThen, type Awaitable, isObject } from '../../utils.js';
import { entryOf } from '../schema/policies.js';
import type { RecordType, TypeField } from '../schema/types.js';
import { checkGuardedAbove } from './coverage.js';
import { FieldCall, type Resolve, type ResolverArguments, type SchemaState } from './field-call.js';
import { withProperty } from './parent-proxy.js';
import { sharePath } from './paths.js';
import { noteReadFromParent } from './replaced-results.js';
import { filteringErrors, filterResult } from './results.js';
import type { ViewerScope } from './viewer-scope.js';

/** Whether reading the parent's property, as the default resolver does, gives the value that the policy would. */
function readsAsStored({ policy }: Plan, { field }: PlanEntry, { property }: TypeField, record: unknown): boolean {
  if (isComputed(field) || field.transform || field.source !== property) return false;
  // A plain row lacks the getters of its class.
  return !isObject(record) || property in record || !isGetter(policy, field);
}

/** Lets a resolver's `@Fields()` find its fieldset. */
function offerFieldset(call: FieldCall): void {
  const { info, types } = call;
  const build = (context: ExecutionContext): unknown => {
    // A federation's reference resolver has one argument fewer, and loads the one type that its reference names.
    const isReference = context.getArgs().length === 3;
    const entityType = isReference && info.schema.getType(context.getArgByIndex<{ __typename: string }>(0).__typename);
    const results = types.resultsOf(entityType || info.returnType);
    return andThen(call.scope(isReference ? undefined : context), (scope) => {
      try {
        return scope.fieldsOf(results, call, call.declared);
      } catch (error) {
        throw toRefusal(error, 'graphql');
      }
    });
  };
  Object.assign(info, { [GRAPHQL_FIELDSET]: build });
}

/** The server reads a subscription's stream itself, and not through a resolver, so its errors are filtered here. */
function withFilteredErrors(stream: AsyncIterable<unknown>, call: FieldCall): AsyncIterable<unknown> {
  return {
    [Symbol.asyncIterator]() {
      const events = stream[Symbol.asyncIterator]();
      const next = async (): Promise<IteratorResult<unknown>> => filteringErrors(call, () => events.next());
      return { next, return: events.return?.bind(events), throw: events.throw?.bind(events) };
    },
  };
}

/** Wraps one field's resolver. It asks the field's rule before the resolver runs, and filters the result afterwards. */
export class FieldGuard {
  constructor(
    private readonly schema: SchemaState,
    private readonly type: RecordType,
    private readonly typeField: TypeField,
    /** Undefined where the server's default reads the field. */
    private readonly resolver: Resolve | undefined,
    private readonly defaultResolver: Resolve,
  ) {}

  resolve(args: ResolverArguments): unknown {
    const { schema, type, typeField } = this;
    const call = new FieldCall(schema, args);
    sharePath(call.info);
    checkGuardedAbove(call.info);
    const isRoot = !call.path.prev;
    // A copy of the schema may have resolvers of its own below this field.
    if (isRoot) schema.guardCopy(call.info.schema);

    return filteringErrors(call, () => {
      if (!typeField.hasResolver) noteReadFromParent(call.path, typeField.property);
      const { parent, declaredAbove } = call;
      // A root field has no record, even if its type has a policy for where it appears further down.
      if (isRoot || !call.hasPolicy(type, parent, declaredAbove)) return filterResult(this.run(call), call);

      return andThen(call.scope(), (scope) => {
        const plan = scope.planFor(type, parent, declaredAbove);
        const entry = entryOf(plan, typeField);
        return entry ? this.resolveEntry(scope, plan, entry, call.declaring(entry.below)) : null;
      });
    });
  }

  subscribe(subscribe: Resolve, args: ResolverArguments): unknown {
    const call = new FieldCall(this.schema, args);
    offerFieldset(call);
    return filteringErrors(call, () =>
      andThen(subscribe(...args), (stream) => {
        if (stream instanceof Error) throw stream;
        const isStream = isObject(stream) && Symbol.asyncIterator in stream;
        return isStream ? withFilteredErrors(stream as AsyncIterable<unknown>, call) : stream;
      }),
    );
  }

  private resolveEntry(scope: ViewerScope, plan: Plan, entry: PlanEntry, call: FieldCall): unknown {
    const { typeField } = this;
    const { parent } = call;
    return andThen(scope.verdictOf(plan, entry, parent, call), (verdict) => {
      if (verdict === false) return null;
      // A mask takes the resolver's place, since there is no telling what that would read.
      if (verdict !== true) return filterResult(scope.read(plan, entry, verdict, parent, call), call);
      if (typeField.hasResolver || readsAsStored(plan, entry, typeField, parent))
        return filterResult(this.run(call), call);

      return andThen(scope.read(plan, entry, true, parent, call), (value) => {
        if (!(value instanceof ValueWithPolicy)) return filterResult(this.runWith(value, call), call);
        // The class that `@Type` names says what a plain value holds, unless the field's own type does.
        const isTyped = call.types.resultsOf(typeField.field.type).some(({ hasPolicy }) => hasPolicy);
        const typedCall = isTyped ? call : call.declaring(entry.below.under(value.policy));
        return filterResult(this.runWith(value.value, typedCall), typedCall);
      });
    });
  }

  private run(call: FieldCall, parent = call.parent): unknown {
    const [, args, context, info] = call.args;
    offerFieldset(call);
    return (this.resolver ?? this.defaultResolver)(parent, args, context, info);
  }

  /** Passes the value that the policy gives through the field's middleware and directives. */
  private runWith(value: unknown, call: FieldCall): Awaitable<unknown> {
    let wasRead = false;
    const parent = withProperty(call.parent, this.typeField.property, () => {
      wasRead = true;
      return value;
    });
    const result = this.run(call, parent);
    // The server's `fieldResolver` may look under another key, and has then found the stored value.
    return this.resolver ? result : andThen(result, (found) => (wasRead ? found : value));
  }
}
