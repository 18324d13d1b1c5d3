import { rejectUnknownOptions } from './errors.js';
import { transformerDialects } from './integrations/class-transformer/dialect.js';
import { Engine } from './serialize/engine.js';
import type { Inject } from './policy/context.js';
import { ENGINE_OPTIONS, type EngineOptions } from './serialize/options.js';
import { type Serializer, serializerOn } from './serialize/serializer.js';

/** What `createSerializer` takes. */
export interface SerializerOptions extends EngineOptions {
  /** What `context.inject(token)` calls. */
  inject?: { get(token: unknown): unknown }['get'];
}

/** A serializer that needs no Nest. Make one and keep it: it holds the generated code. */
export function createSerializer(options: SerializerOptions = {}): Serializer {
  rejectUnknownOptions('createSerializer()', options, [...ENGINE_OPTIONS, 'inject']);
  return serializerOn(new Engine(options, transformerDialects(), options.inject as Inject | undefined));
}
