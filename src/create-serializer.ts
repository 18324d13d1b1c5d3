import { rejectUnknownOptions } from './errors.js';
import { transformerDecorators } from './class-transformer/index.js';
import { Engine, ENGINE_OPTIONS, type EngineOptions, type Serializer, serializerOn } from './serialize/index.js';
import type { Inject } from './policy/index.js';

/** What `createSerializer` takes. */
export interface SerializerOptions extends EngineOptions {
  /** What `context.inject(token)` calls. */
  inject?: { get(token: unknown): unknown }['get'];
}

/** A serializer that needs no Nest. Make one and keep it: it holds the generated code. */
export function createSerializer(options: SerializerOptions = {}): Serializer {
  rejectUnknownOptions('createSerializer()', options, [...ENGINE_OPTIONS, 'inject']);
  return serializerOn(new Engine(options, transformerDecorators(), options.inject as Inject | undefined));
}
