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
import type { FieldContext } from '../../policy/context.js';
import { Typed } from '../../policy/dialect.js';
import { type Field, fieldOfProperty } from '../../policy/model.js';
import { GUEST, idText } from '../../policy/viewer.js';
import { passes } from '../../serialize/access.js';
import type { Kind } from '../../serialize/kinds.js';
import type { Plan } from '../../serialize/plan.js';
import { readField } from '../../serialize/read.js';
import { createContext } from '../../serialize/run.js';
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
    return !this.types.hasPolicy(type) && !(isObject(parent) && this.kindOf(parent).shape);
  }

  private kindOf(value: object): Kind {
    return this.runtime.engines.extras.outlook(GUEST).kinds.of(value);
  }

  private resolveGuarded(
    type: GraphQLObjectType,
    schemaField: SchemaField,
    call: ResolverArguments,
    original: (call: ResolverArguments) => unknown,
  ): unknown {
    const record = call[0] as Dictionary;
    const { property, hasResolver } = this.types.memberOf(schemaField);

    return andThen(this.visits.of(call), ({ plan, batches }) => {
      const { lens, settings } = plan;
      const field = this.fieldOf(type, record, property, plan);
      const access = field !== undefined && lens.audience.access(field);
      if (!field || !access) return null;

      const context = (): FieldContext => {
        const { scope, policy } = fieldsetOf(call[3], this.types, lens, this.runtime.engines.extras.limits);
        return createContext(settings, scope ?? lens.defaults, policy);
      };
      const granted =
        access === true ||
        passes(access, record, { viewerId: idText(settings.viewer.id), findings: settings.findings, context });
      return andThen(granted, (allowed) => {
        if (!allowed) return null;
        if (hasResolver) return original(call);
        // A value that the policy computes, perhaps to mask the stored one, is the one to send.
        if (field.get) return field.get(record, context());
        if (field.batch) return batches.load(field, record, context());
        if (!field.transform && !field.getter && field.source === property) return original(call);
        const value = readField(field, record);
        return value instanceof Typed ? value.value : value;
      });
    });
  }

  /** The field under the type's policy and the parent's class's. Undefined if either hides it. */
  private fieldOf(
    type: GraphQLObjectType,
    record: Dictionary,
    property: string,
    { settings }: Plan,
  ): Field | undefined {
    const { kinds } = settings;
    const { catalog } = kinds;
    const target = this.types.classOf(type);
    const kind = kinds.of(record);
    const declared = (target && catalog.ofClass(target)) ?? kind.shape;
    if (!declared || !fieldOfProperty(declared, property)) return undefined;
    // An open shape lists no field for a property that only a resolver gives.
    const outer = declared.open ? (kind.shape ?? declared) : declared;
    return fieldOfProperty(kind.type && !outer.open ? catalog.within(outer, kind.type) : outer, property);
  }

  /** Lets `@Fields()` find its fieldset, and filters the body of an exception, which Apollo sends on. */
  private withResolverSupport(call: ResolverArguments, run: () => unknown): unknown {
    const { limits } = this.runtime.engines.extras;
    const build = (context: ExecutionContext): unknown =>
      andThen(this.visits.of(call, context), ({ plan }) => {
        try {
          return fieldsetOf(call[3], this.types, plan.lens, limits);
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
    if (!kind.shape && !kind.orm && (kind.tag !== 'object' || 'toJSON' in value)) return value;
    if (Array.isArray(value)) return Promise.all(value.map((item) => this.filterJson(item, call)));
    return andThen(this.visits.of(call), ({ plan }) => plan.serialize(value));
  }
}
