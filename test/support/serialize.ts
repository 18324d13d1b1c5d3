import { createSerializer } from 'nestjs-fieldsets/core';
import { transformerDecorators } from '../../src/class-transformer/index';
import { Engine, serializerOn } from '../../src/serialize/index';

export const guest = { roles: [] };
export const admin = { id: 100, roles: ['admin'] };
export const member = (id) => ({ id, roles: ['member'] });

/** An engine to which every plan is hot at once, so that small data runs the generated code. */
export function hotEngine({ inject, ...options } = {}) {
  const engine = new Engine(options, transformerDecorators(), inject);
  engine.writers.compileAtOnce();
  return engine;
}

export const hotSerializer = (options) => serializerOn(hotEngine(options));

/** Serializes with both engines, checks that they agree to the byte, and gives what a client would parse. */
export function bothEngines(options = {}) {
  const serializers = [hotSerializer(options), createSerializer({ ...options, codegen: false })];
  return async (value, call = {}) => {
    const compiled = JSON.stringify(await serializers[0].serialize(value, call));
    expect(JSON.stringify(await serializers[1].serialize(value, call))).toBe(compiled);
    return compiled === undefined ? undefined : JSON.parse(compiled);
  };
}

export const send = bothEngines();

export function make<T extends object>(type: new () => T, values: object): T {
  return Object.assign(new type(), values);
}

export function thrownBy(work) {
  try {
    work();
  } catch (error) {
    return error;
  }
  throw new Error('Nothing was thrown');
}

export const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

/** A promise that the test settles, so that order is shown without timing. */
export function gate() {
  let open;
  const opened = new Promise((resolve) => (open = resolve));
  return { open, opened };
}
