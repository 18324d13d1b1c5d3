import type { Dictionary } from '../../language.js';
import { addEntry, LEFT_OUT } from '../output.js';
import { returnSink, type Sink, takeSink } from './sink.js';

const COMMA = 44;

/** A member whose value is data that is turned into JSON at the end, when all that was late has come. */
interface Hole {
  /** The bytes of its comma and its name. */
  readonly start: number;
  readonly end: number;
  readonly holder: Dictionary;
}

/** Stands in the data for a record or a list that is already written as bytes. */
export class Encoded {
  constructor(
    private readonly encoding: Encoding,
    readonly start: number,
    readonly end: number,
    readonly holes: readonly Hole[] | undefined,
  ) {}

  toJSON(): string {
    return this.encoding.mark(this);
  }
}

/** Marks the place of bytes in JSON text. It is never sent, so no data can hold it. */
let marker: string | undefined;

/** The bytes of one response. Hot plans write theirs as they go, and all else is left as data until the end. */
export class Encoding {
  readonly sink: Sink = takeSink();
  /** A writer is in the middle of some bytes, so what it hands back to the walk must come back as data. */
  isBusy = false;
  private holes: Hole[] | undefined = undefined;
  private marked: Encoded[] | undefined = undefined;

  /** Ends the bytes that a writer began at `start`. */
  endChunk(start: number): Encoded {
    const { holes } = this;
    this.holes = undefined;
    return new Encoded(this, start, this.sink.length, holes);
  }

  /** Adds a member that the walk wrote as data. `label` is its comma and its name. */
  member(label: string, data: unknown): void {
    if (data === LEFT_OUT || data === undefined) return;
    const { length: start } = this.sink;
    this.sink.json(label);
    const holder = {};
    addEntry(holder, 'value', data);
    (this.holes ??= []).push({ start, end: this.sink.length, holder });
  }

  mark(chunk: Encoded): string {
    (this.marked ??= []).push(chunk);
    return (marker ??= globalThis.crypto.randomUUID());
  }

  /** The JSON of the finished data. What has none, such as `undefined`, is empty. */
  finish(data: unknown, asText: boolean): Uint8Array | string {
    const { sink } = this;
    const isReady = data instanceof Encoded && !data.holes && data.end === sink.length;
    const start = isReady ? data.start : sink.length;
    if (!isReady) this.append(data);
    const result = asText ? sink.toText(start) : sink.toBytes(start);
    returnSink(sink);
    return result;
  }

  private append(data: unknown): void {
    const text = (JSON.stringify(data) as string | undefined) ?? '';
    const { marked, sink } = this;
    if (!marked) return sink.json(text);
    this.marked = undefined;
    for (const [index, part] of text.split(`"${marker}"`).entries()) {
      sink.json(part);
      if (marked[index]) this.appendChunk(marked[index]);
    }
  }

  private appendChunk({ start, end, holes = [] }: Encoded): void {
    const { sink } = this;
    let from = start;
    for (const hole of holes) {
      const isThere = 'value' in hole.holder;
      const first = sink.bytes[hole.start] as number;
      // A first member that is left out passes its bracket on to the next, or keeps it if there is none.
      const passesBracket = !isThere && first !== COMMA && sink.bytes[hole.end] === COMMA;
      if (passesBracket) sink.bytes[hole.end] = first;
      sink.repeat(from, isThere ? hole.end : first === COMMA || passesBracket ? hole.start : hole.start + 1);
      if (isThere) this.append(hole.holder.value);
      from = hole.end;
    }
    sink.repeat(from, end);
  }
}
