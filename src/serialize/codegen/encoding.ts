// A response that is wanted as bytes is a mix. Hot plans write chunks of bytes, and the rest of the walk gives data,
// since some of it may still be on its way. Data can hold a chunk, and a chunk can have holes that hold data.
import { addEntry, addItem, LEFT_OUT } from '../walk/output.js';
import { returnSink, type Sink, takeSink } from './sink.js';

/** `bytes` are the caller's to keep. A `body` is for an HTTP response, and is a string or a Buffer. */
export type JsonForm = 'bytes' | 'body';

const COMMA = 44;

/** A member or an item inside a chunk that stays data until the response is complete. */
interface Hole {
  /** The position of its comma. */
  readonly at: number;
  /** An object or an array that holds just this, so that `JSON.stringify` treats it as a member or as an item. */
  readonly holder: object;
}

/** Stands in the data for a record or an array that is already written as bytes. */
class Chunk {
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

/** Marks a chunk's position in JSON text. It is random and never sent, so no data can contain it. */
let marker: string | undefined;

/** The bytes of one response. */
export class Encoding {
  readonly sink: Sink = takeSink();
  /** A writer is in the middle of a chunk, so what it hands back to the walk must come back as data. */
  isBusy = false;
  private holes: Hole[] | undefined = undefined;
  private marked: Chunk[] | undefined = undefined;

  /** Ends the chunk that a writer began at `start`. */
  endChunk(start: number): Chunk {
    const { holes } = this;
    this.holes = undefined;
    return new Chunk(this, start, this.sink.length, holes);
  }

  /** Adds to the current chunk a member that the walk wrote as data. Without a name, it is an array's item. */
  addHole(name: string | undefined, data: unknown): void {
    if (data === LEFT_OUT) return;
    const holder = name === undefined ? [] : {};
    if (name === undefined) addItem(holder as unknown[], data);
    else addEntry(holder, name, data);
    (this.holes ??= []).push({ at: this.sink.length, holder });
    this.sink.comma();
  }

  mark(chunk: Chunk): string {
    (this.marked ??= []).push(chunk);
    return (marker ??= globalThis.crypto.randomUUID());
  }

  /** The JSON of the finished data. It is empty for a value that has no JSON, such as `undefined`. */
  finish(data: unknown, form: JsonForm): Uint8Array | string {
    const { sink } = this;
    const isOneChunk = data instanceof Chunk && !data.holes && data.end === sink.length;
    const start = isOneChunk ? data.start : sink.length;
    if (!isOneChunk) this.append(JSON.stringify(data));
    const result = form === 'body' ? sink.toBody(start) : sink.toBytes(start);
    returnSink(sink);
    return result;
  }

  /** Adds text that was just stringified, with the bytes of each chunk in place of its marker. */
  private append(text = ''): void {
    const { marked, sink } = this;
    if (!marked) return sink.json(text);
    this.marked = undefined;
    for (const [index, part] of text.split(`"${marker}"`).entries()) {
      sink.json(part);
      if (marked[index]) this.appendChunk(marked[index]);
    }
  }

  private appendChunk({ start, end, holes = [] }: Chunk): void {
    const { sink } = this;
    let from = start;
    for (const { at, holder } of holes) {
      const text = JSON.stringify(holder).slice(1, -1);
      // A comma, or for a first member the opening bracket.
      const separator = sink.bytes[at] as number;
      // A member that is left out loses its comma. A first one passes its bracket on to the next, if there is one.
      const passesBracket = text === '' && separator !== COMMA && sink.bytes[at + 1] === COMMA;
      if (passesBracket) sink.bytes[at + 1] = separator;
      const dropsSeparator = passesBracket || (text === '' && separator === COMMA);
      sink.repeat(from, dropsSeparator ? at : at + 1);
      this.append(text);
      from = at + 1;
    }
    sink.repeat(from, end);
  }
}
