import { Readable } from 'node:stream';
import { StreamableFile } from '@nestjs/common';
import { type Awaitable, type Dictionary, isObject } from '../../language.js';

export type Write = (value: unknown) => Awaitable<unknown>;

type Stream = AsyncIterable<unknown> &
  Partial<Pick<Readable, 'pipe' | 'destroy' | 'readableObjectMode'>> &
  Partial<Pick<ReadableStream, 'pipeThrough'>>;

export function isStream(value: unknown): value is Stream {
  return isObject(value) && Symbol.asyncIterator in value && typeof value.then !== 'function';
}

/** What the platform sends as it is: files, bytes, ready-made responses, and any scalar but a BigInt. */
export function isRaw(value: unknown): boolean {
  if (!isObject(value)) return typeof value !== 'bigint';
  if (Array.isArray(value) || Object.getPrototypeOf(value) === Object.prototype) return false;
  if (value instanceof StreamableFile || ArrayBuffer.isView(value)) return true;
  if (typeof value.pipe === 'function' && typeof value.on === 'function') return value.readableObjectMode !== true;
  const tag = (value as Dictionary & { [Symbol.toStringTag]?: unknown })[Symbol.toStringTag];
  return tag === 'Response' || tag === 'ArrayBuffer' || tag === 'Blob';
}

/** Not a generator, which would hold back `return()` until an idle source gave its next item. */
function mapIterable(source: Stream, write: Write): AsyncIterableIterator<unknown> {
  let iterator: AsyncIterator<unknown> | undefined;
  const open = (): AsyncIterator<unknown> => (iterator ??= source[Symbol.asyncIterator]());

  async function stop(): Promise<IteratorResult<unknown>> {
    source.destroy?.();
    await open().return?.();
    return { done: true, value: undefined };
  }

  return {
    [Symbol.asyncIterator]() {
      return this;
    },
    async next() {
      const result = await open().next();
      if (result.done) return result;
      try {
        return { done: false, value: await write(result.value) };
      } catch (error) {
        await stop();
        throw error;
      }
    },
    return: stop,
  };
}

/** A stream of the same family, whose items are written one at a time as they are asked for. */
export function mapStream(source: Stream, write: Write): unknown {
  const writeItem: Write = (item) => (isRaw(item) ? item : write(item));
  if (source.pipeThrough) {
    return source.pipeThrough(
      new TransformStream({ transform: async (item, out) => out.enqueue(await writeItem(item)) }),
    );
  }
  const items = mapIterable(source, writeItem);
  if (!source.pipe) return items;
  // A stream that is destroyed before its first read never asks its iterator to stop.
  return Readable.from(items, { highWaterMark: 1 }).once('close', () => source.destroy?.());
}
