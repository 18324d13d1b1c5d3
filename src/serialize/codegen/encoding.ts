import { addEntry, addItem, LEFT_OUT } from '../walk/output.js';
import { returnSink, type Sink, takeSink } from './sink.js';

const COMMA = 44;

/** A member or an item that stays data until the end, when all that was late has come. */
interface Hole {
  /** The position of its comma. */
  readonly at: number;
  /** An object or an array with nothing else in it, so that `JSON.stringify` treats it as it would in its own. */
  readonly holder: object;
}

/** Stands in the data for a record or a list that is already written as bytes. */
class Encoded {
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

  /** Adds a member that the walk wrote as data, or with no name an item. */
  member(name: string | undefined, data: unknown): void {
    if (data === LEFT_OUT) return;
    const holder = name === undefined ? [] : {};
    if (name === undefined) addItem(holder as unknown[], data);
    else addEntry(holder, name, data);
    (this.holes ??= []).push({ at: this.sink.length, holder });
    this.sink.comma();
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
    if (!isReady) this.append(JSON.stringify(data));
    const result = asText ? sink.toText(start) : sink.toBytes(start);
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

  private appendChunk({ start, end, holes = [] }: Encoded): void {
    const { sink } = this;
    let from = start;
    for (const { at, holder } of holes) {
      const text = JSON.stringify(holder).slice(1, -1);
      const first = sink.bytes[at] as number;
      // A first member that is left out passes its bracket on to the next, or keeps it if there is none.
      const passesBracket = text === '' && first !== COMMA && sink.bytes[at + 1] === COMMA;
      if (passesBracket) sink.bytes[at + 1] = first;
      sink.repeat(from, passesBracket || (text === '' && first === COMMA) ? at : at + 1);
      this.append(text);
      from = at + 1;
    }
    sink.repeat(from, end);
  }
}
