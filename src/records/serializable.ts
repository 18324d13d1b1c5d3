import type { FieldContext } from '../policy/index.js';
import type { Awaitable } from '../utils.js';

export const SERIALIZABLE = Symbol.for('nestjs-fieldsets.Serializable');

/**
 * A value that is worked out when the response is written, once the viewer is known, and only if it is selected.
 * A `BaseSerializerService` makes these for you.
 *
 * @example
 * const greeting = new Serializable((role) => (role === 'admin' ? 'Hello, boss' : 'Hello'));
 */
export class Serializable<T = unknown> {
  /** Works the value out. The library calls it with the viewer's role. */
  declare readonly serialize: (role?: unknown, context?: FieldContext) => Awaitable<T>;

  /** @param serialize gives the value for a role. It may be async, and its result may hold further `Serializable`s. */
  // The type is that of a method, whose parameters compare loosely, so that an app can give `role` its own type.
  constructor(serialize: { run(role: unknown, context: FieldContext): Awaitable<T> }['run']) {
    Object.defineProperty(this, 'serialize', { value: serialize });
  }
}
Object.defineProperty(Serializable.prototype, SERIALIZABLE, { value: true });

/**
 * A serializer written as code, for output that a policy can't describe. Extend it, write `serialize`, and return
 * `markSerializableValue(entity)` from a handler. It is a provider, so it can inject other serializers.
 *
 * @example
 * class ProfileSerializer extends BaseSerializerService<User, { name: string; email?: string }> {
 *   serialize(user: User, role: string) {
 *     return { name: user.name, email: role === 'admin' ? user.email : undefined };
 *   }
 * }
 */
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

  /**
   * Defers `serialize` until the viewer is known. A null or undefined entity is sent as it is.
   *
   * @example
   * class ProfileController {
   *   constructor(private readonly serializer: UserSerializer) {}
   *
   *   show(user: User) {
   *     return this.serializer.markSerializableValue(user);
   *   }
   * }
   */
  markSerializableValue(entity: Entity | null | undefined): Serializable<Output> {
    return new Serializable((role, context) =>
      entity === null || entity === undefined ? (entity as Output) : this.serialize(entity, role, context),
    );
  }

  /**
   * Defers `serializeCollection` until the viewer is known. A null or undefined collection is sent as it is.
   *
   * @example
   * class ProfileController {
   *   constructor(private readonly serializer: UserSerializer) {}
   *
   *   list(users: User[]) {
   *     return { items: this.serializer.markSerializableCollection(users) };
   *   }
   * }
   */
  markSerializableCollection(entities: Iterable<Entity> | null | undefined): Serializable<Output[]> {
    return new Serializable((role, context) =>
      entities ? this.serializeCollection(entities, role, context) : (entities as unknown as Output[]),
    );
  }
}
