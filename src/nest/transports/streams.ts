// Tells streams and raw bodies from data, and filters a stream's items one at a time.
import { Readable } from 'node:stream';
import { setImmediate } from 'node:timers/promises';
import * as common from '@nestjs/common';
import { type Dictionary, isObject } from '../../utils.js';
import { HIDDEN, type Write } from './channel.js';

type Stream = AsyncIterable<unknown> &
  Partial<Pick<Readable, 'pipe' | 'destroy' | 'readableObjectMode'>> &
  Partial<Pick<ReadableStream, 'getReader'>>;

const DONE = { done: true, value: undefined } as const;

export function isStream(value: unknown): value is Stream {
  return isObject(value) && Symbol.asyncIterator in value && typeof value.then !== 'function';
}

// Nest tells no version, so Nest 12 is known by an export that came with it.
const NEST_STREAMS_ITERABLES = Reflect.has(common, 'StandardSchemaSerializerInterceptor');

/** Whether an HTTP reply is a stream. Nest 10 and 11 send any other async iterable as JSON, like an ordinary object. */
export function isHttpStream(value: unknown): value is Stream {
  return isStream(value) && (NEST_STREAMS_ITERABLES || 'pipe' in value || 'getReader' in value);
}

/** What the platform sends as it is: files, bytes, ready-made responses, and any scalar but a BigInt. */
export function isRaw(value: unknown): boolean {
  if (!isObject(value)) return typeof value !== 'bigint';
  if (Array.isArray(value) || Object.getPrototypeOf(value) === Object.prototype) return false;
  if (value instanceof common.StreamableFile || ArrayBuffer.isView(value)) return true;
  if (typeof value.pipe === 'function' && typeof value.on === 'function') return value.readableObjectMode !== true;
  const tag = (value as Dictionary & { [Symbol.toStringTag]?: unknown })[Symbol.toStringTag];
  return tag === 'Response' || tag === 'ArrayBuffer' || tag === 'Blob';
}

/** A web stream's own iterator would wait for a pending read before it let the stream be cancelled. */
function iteratorOf(source: Stream): AsyncIterator<unknown> {
  if (!source.getReader) return source[Symbol.asyncIterator]();
  const reader = source.getReader();
  return {
    next: () => reader.read() as Promise<IteratorResult<unknown>>,
    return: () => reader.cancel().then(() => DONE),
  };
}

/** It is written by hand, because a generator would hold back `return()` until an idle source gave its next item. */
function mapIterable(
  source: Stream,
  write: Write,
  writeError: Write,
): Required<Omit<AsyncIterableIterator<unknown>, 'throw'>> {
  let iterator: AsyncIterator<unknown> | undefined;
  let isStopped = false;
  const open = (): AsyncIterator<unknown> => (iterator ??= iteratorOf(source));

  async function stop(): Promise<IteratorResult<unknown>> {
    isStopped = true;
    source.destroy?.();
    await open().return?.();
    return DONE;
  }

  return {
    [Symbol.asyncIterator]() {
      return this;
    },
    async next() {
      try {
        for (;;) {
          const result = await open().next();
          if (result.done) return result;
          const item: unknown = await result.value;
          const value = isRaw(item) ? item : await write(item);
          if (value !== HIDDEN) return { done: false, value };
          // A source that gives only hidden records must not hold the event loop, nor outlive its client.
          await setImmediate();
          if (isStopped) return DONE;
        }
      } catch (error) {
        await stop().catch(() => undefined);
        throw await writeError(error);
      }
    },
    return: stop,
  };
}

/** Gives a stream of the same kind (web, Node or async iterable), whose items are written as they are asked for. */
export function mapStream(source: Stream, write: Write, writeError: Write): unknown {
  const items = mapIterable(source, write, writeError);
  if (source.getReader) {
    const pull = async (out: ReadableStreamDefaultController): Promise<void> => {
      const result = await items.next();
      if (result.done) out.close();
      else out.enqueue(result.value);
    };
    return new ReadableStream({ pull, cancel: async () => void (await items.return()) }, { highWaterMark: 0 });
  }
  if (!source.pipe) return items;
  // A stream that is destroyed before its first read never asks its iterator to stop.
  return Readable.from(items, { highWaterMark: 1 }).once('close', () => source.destroy?.());
}
