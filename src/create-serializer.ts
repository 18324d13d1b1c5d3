import { transformerDecorators } from './class-transformer/index.js';
import { rejectUnknownOptions } from './errors.js';
import type { Inject } from './policy/index.js';
import { Engine, ENGINE_OPTIONS, type EngineOptions, type Serializer, serializerOn } from './serialize/index.js';

/** The options of `createSerializer`. */
export interface SerializerOptions extends EngineOptions {
  /**
   * What a rule or a getter calls by `context.inject(token)`. Without it, that call throws a `PolicyError`.
   *
   * @example
   * const services = new Map<unknown, unknown>([['clock', Date]]);
   * createSerializer({ inject: (token) => services.get(token) });
   */
  inject?: { get(token: unknown): unknown }['get'];
}

/**
 * Makes a serializer that needs no Nest, for a worker, a script or a test. Make one and keep it, since it holds the
 * caches and the generated code.
 *
 * @example
 * const serializer = createSerializer({ hierarchy: { admin: ['editor'] } });
 * const viewer = { id: 1, roles: ['editor'] };
 * const data = serializer.serializeSync(new User(), { policy: UserPolicy, viewer, fields: 'id' });
 * @throws PolicyError if an option is unknown or has a bad value.
 */
export function createSerializer(options: SerializerOptions = {}): Serializer {
  rejectUnknownOptions('createSerializer()', options, [...ENGINE_OPTIONS, 'inject']);
  return serializerOn(new Engine(options, transformerDecorators(), options.inject as Inject | undefined));
}
