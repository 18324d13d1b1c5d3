import type { Awaitable } from '../utils.js';
import type { FieldContext } from '../policy/index.js';

export const SERIALIZABLE = Symbol.for('nestjs-fieldsets.Serializable');

/** A deferred `serialize(role)`. It runs when the response is written, and only if it is selected. */
export class Serializable<T = unknown> {
  /** Runs the deferred work. */
  declare readonly serialize: (role?: unknown, context?: FieldContext) => Awaitable<T>;

  // A method's parameters compare loosely, which lets an app give `role` its own type.
  constructor(serialize: { run(role: unknown, context: FieldContext): Awaitable<T> }['run']) {
    Object.defineProperty(this, 'serialize', { value: serialize });
  }
}
Object.defineProperty(Serializable.prototype, SERIALIZABLE, { value: true });

/** A serializer written as code. Extend it, inject other serializers, and write `serialize`. */
export abstract class BaseSerializerService<Entity, Output> {
  /** What this role sees of one entity. The result may hold further `Serializable`s. */
  abstract serialize(entity: Entity, role: unknown, context?: FieldContext): Awaitable<Output>;

  /** Serializes the entities concurrently, keeping their order. */
  serializeCollection(entities: Iterable<Entity>, role: unknown, context?: FieldContext): Promise<Output[]> {
    return Promise.all(Array.from(entities, async (entity) => this.serialize(entity, role, context)));
  }

  /** Another name for `serializeCollection`. */
  serializeCollectionForRole(entities: Iterable<Entity>, role: unknown, context?: FieldContext): Promise<Output[]> {
    return this.serializeCollection(entities, role, context);
  }

  /** Defers `serialize` until the viewer is known. A missing entity stays missing. */
  markSerializableValue(entity: Entity | null | undefined): Serializable<Output> {
    return new Serializable((role, context) =>
      entity === null || entity === undefined ? (entity as Output) : this.serialize(entity, role, context),
    );
  }

  /** Defers `serializeCollection` until the viewer is known. A missing collection stays missing. */
  markSerializableCollection(entities: Iterable<Entity> | null | undefined): Serializable<Output[]> {
    return new Serializable((role, context) =>
      entities ? this.serializeCollection(entities, role, context) : (entities as unknown as Output[]),
    );
  }
}
