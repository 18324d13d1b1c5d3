import type { ExecutionContext } from '@nestjs/common';
import {
  defaultFieldResolver,
  getNamedType,
  type GraphQLObjectType,
  isScalarType,
  isSpecifiedScalarType,
} from 'graphql';
import { andThen, type Awaitable, type Dictionary, isObject, isThenable } from '../../language.js';
import { toRefusal, withFilteredBody } from '../../nest/exceptions.js';
import { GRAPHQL_FIELDSET } from '../../nest/keys.js';
import type { Runtime } from '../../nest/runtime.js';
import { type Entry, Fieldset, type Plan } from '../../fieldset/index.js';
import { fieldOfProperty, GUEST, isGetter, Typed } from '../../policy/index.js';
import { type Job, type Kind, readField, Run, verdictOf } from '../../serialize/index.js';
import { EVERYTHING } from '../../selection/index.js';
import { fieldsetOf } from './fieldset.js';
import type { SchemaField, SchemaTypes } from './types.js';
import { type ResolverArguments, Visits } from './visits.js';

/** Puts the policies in front of a schema's resolvers. */
export class SchemaGuard {
  private readonly visits: Visits;

  constructor(
    private readonly runtime: Runtime,
    private readonly types: SchemaTypes,
  ) {
    this.visits = new Visits(runtime);
  }

  install(): void {
    for (const type of this.types.objectTypes) {
      for (const field of Object.values(type.getFields())) this.guard(type, field);
    }
  }

  private guard(type: GraphQLObjectType, field: SchemaField): void {
    const { resolve = defaultFieldResolver, subscribe } = field;
    const named = getNamedType(field.type);
    const mayHoldJson = isScalarType(named) && !isSpecifiedScalarType(named);
    const { hasResolver } = this.types.memberOf(field);

    const original = (call: ResolverArguments): unknown => {
      const run = (): unknown => resolve(...call);
      return hasResolver ? this.withResolverSupport(call, run) : run();
    };
    field.resolve = (...call: ResolverArguments) => {
      const value = this.isUnguarded(type, call[0]) ? original(call) : this.resolveGuarded(type, field, call, original);
      return mayHoldJson ? andThen(value, (json) => this.filterJson(json, call)) : value;
    };
    if (subscribe)
      field.subscribe = (...call: ResolverArguments) => this.withResolverSupport(call, () => subscribe(...call));
  }

  /** Whether a policy applies doesn't depend on the viewer, so most fields never ask for one. */
  private isUnguarded(type: GraphQLObjectType, parent: unknown): boolean {
    const { schema } = this.types;
    if (type === schema.getQueryType() || type === schema.getMutationType() || type === schema.getSubscriptionType())
      return true;
    return !this.types.hasPolicy(type) && !(isObject(parent) && this.kindOf(parent).list);
  }

  private kindOf(value: object): Kind {
    const { extras } = this.runtime.engines;
    return extras.kindsOf(extras.audienceOf(GUEST)).of(value);
  }

  private resolveGuarded(
    type: GraphQLObjectType,
    schemaField: SchemaField,
    call: ResolverArguments,
    original: (call: ResolverArguments) => unknown,
  ): unknown {
    const record = call[0] as Dictionary;
    const { property, hasResolver } = this.types.memberOf(schemaField);

    return andThen(this.visits.of(call), ({ plan: job, batches }) => {
      const found = this.entryOf(type, record, property, job);
      if (!found) return null;
      const { plan } = found;
      const { field } = found.entry;
      const asks = field.get ?? field.batch ?? field.allow !== true;
      const below = (asks && fieldsetOf(call[3], this.types, job, job.limits).places[0]) || found.entry.below;
      const entry = { ...found.entry, below };
      const run = new Run(job);
      return andThen(verdictOf(entry, record, plan, run), (verdict) => {
        if (!verdict) return null;
        if (verdict === true && hasResolver) return original(call);
        if (verdict === true && field.batch) return batches.load(field, record, run.contextOf(entry));
        const isPlain = !field.get && !field.transform && !isGetter(plan.list, field) && field.source === property;
        if (verdict === true && isPlain) return original(call);
        const value = readField(entry, verdict, record, plan, run);
        return value instanceof Typed ? value.value : value;
      });
    });
  }

  /** The field under the type's policy and the parent's class's. Undefined if either hides it. */
  private entryOf(
    type: GraphQLObjectType,
    record: Dictionary,
    property: string,
    { audience, kinds }: Job,
  ): { plan: Plan; entry: Entry } | undefined {
    const target = this.types.classOf(type);
    const kind = kinds.of(record);
    const declared = (target && audience.classes.policyOf(target)) ?? kind.list;
    if (!declared) return undefined;
    const plan = Fieldset.of(audience, EVERYTHING, declared).planOf(declared, kind.type);
    const field = fieldOfProperty(plan.list, property);
    const entry = field && plan.entryOf(field);
    return entry && { plan, entry };
  }

  /** Lets `@Fields()` find its fieldset, and filters the body of an exception, which Apollo sends on. */
  private withResolverSupport(call: ResolverArguments, run: () => unknown): unknown {
    const { limits } = this.runtime.engines.extras;
    const build = (context: ExecutionContext): unknown =>
      andThen(this.visits.of(call, context), ({ plan }) => {
        try {
          return fieldsetOf(call[3], this.types, plan, limits);
        } catch (error) {
          throw toRefusal(error, 'graphql');
        }
      });
    Object.assign(call[3], { [GRAPHQL_FIELDSET]: build });

    const rethrow = async (error: unknown): Promise<never> => {
      throw await withFilteredBody(error, (body) => this.filterJson(body, call));
    };
    try {
      const result = run();
      return isThenable(result) ? Promise.resolve(result).catch(rethrow) : result;
    } catch (error) {
      return rethrow(error);
    }
  }

  private filterJson(value: unknown, call: ResolverArguments): Awaitable<unknown> {
    if (!isObject(value)) return value;
    const kind = this.kindOf(value);
    // A scalar's own class, such as a Date or a Decimal, must reach the scalar's serializer intact.
    if (!kind.list && !kind.orm && (kind.tag !== 'object' || 'toJSON' in value)) return value;
    if (Array.isArray(value)) return Promise.all(value.map((item) => this.filterJson(item, call)));
    return andThen(this.visits.of(call), ({ plan }) => plan.serialize(value));
  }
}
