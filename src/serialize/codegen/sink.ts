const [QUOTE, COMMA, MINUS, ZERO, BACKSLASH] = [34, 44, 45, 48, 92];

/** Express turns any string of this many bytes into a Buffer itself, so a wrapper of `res.end` sees no change. */
const MIN_BODY_AS_BYTES = 3000;
const INITIAL_SIZE = 1 << 14;
/** A larger buffer is kept only until the garbage collector wants it, so that one huge response doesn't pin it. */
const MAX_PINNED_SIZE = 1 << 20;
/** Up to this length, copying a string by hand is quicker than calling out of JavaScript. */
const MAX_COPIED_BY_HAND = 32;
/** Up to this length, reserving three bytes for each character is quicker than measuring the text. */
const MAX_UNMEASURED = 4096;
const SURROGATE = /[\ud800-\udfff]/;
const FOUR_SPACES = 0x20202020;

/**
 * Whether any of four bytes is one that JSON escapes. Each subtraction sets the top bit of a byte that was
 * too small for it: a control character, or a quote or a backslash that the xor has turned into zero.
 */
function hasEscape(word: number): boolean {
  const borrows = (word - FOUR_SPACES) | ((word ^ 0x22222222) - 0x01010101) | ((word ^ 0x5c5c5c5c) - 0x01010101);
  return (borrows & ~word & 0x80808080) !== 0;
}

/** Room for any number or `false`, and for the bytes past a name's end that writing four at a time touches. */
export const SLACK = 32;

/** A growing buffer of JSON text in UTF-8. One response has it at a time, and only what that one wrote is read. */
export class Sink {
  /** How many bytes are written. */
  length = 0;
  bytes: Uint8Array = new Uint8Array(INITIAL_SIZE);
  view: DataView = new DataView(this.bytes.buffer);
  private buffer: Buffer = Buffer.from(this.bytes.buffer);
  private capacity = INITIAL_SIZE;

  /** Makes room for more bytes, and gives the position of the first. */
  reserve(count: number): number {
    if (this.length + count > this.capacity) this.grow(count);
    return this.length;
  }

  byte(code: number): void {
    const at = this.reserve(1);
    this.bytes[at] = code;
    this.length = at + 1;
  }

  /** Adds text that is JSON already. */
  json(text: string): void {
    const at = this.reserve(text.length > MAX_UNMEASURED ? Buffer.byteLength(text) : text.length * 3);
    this.length = at + this.buffer.write(text, at);
  }

  /** Adds a string in quotes. Short ASCII text with nothing to escape is copied here, four characters at a time. */
  string(text: string): void {
    const { length } = text;
    if (length > MAX_COPIED_BY_HAND) return this.longString(text);
    let at = this.reserve(length + 2);
    const { bytes, view } = this;
    bytes[at++] = QUOTE;
    let index = 0;
    for (; index + 4 <= length; index += 4, at += 4) {
      const a = text.charCodeAt(index);
      const b = text.charCodeAt(index + 1);
      const c = text.charCodeAt(index + 2);
      const d = text.charCodeAt(index + 3);
      const word = a | (b << 8) | (c << 16) | (d << 24);
      if ((a | b | c | d) > 127 || hasEscape(word)) return this.longString(text);
      view.setInt32(at, word, true);
    }
    for (; index < length; index++) {
      const code = text.charCodeAt(index);
      if (code < 32 || code > 127 || code === QUOTE || code === BACKSLASH) return this.longString(text);
      bytes[at++] = code;
    }
    bytes[at++] = QUOTE;
    this.length = at;
  }

  /** Adds a number, a boolean or null. The caller must have reserved `SLACK`. */
  scalar(value: number | boolean | null): void {
    const { bytes } = this;
    let at = this.length;
    if (typeof value === 'number' && (value | 0) === value && value > -1e9) {
      if (value < 0) bytes[at++] = MINUS;
      let rest = Math.abs(value) | 0;
      // Digits come last first, so this finds the number's end and writes backwards.
      for (let power = 1; power === 1 || power <= rest; power *= 10) at++;
      this.length = at;
      do {
        const tens = (rest / 10) | 0;
        bytes[--at] = ZERO + rest - tens * 10;
        rest = tens;
      } while (rest > 0);
      return;
    }
    const text = value === true ? 'true' : value === false ? 'false' : Number.isFinite(value) ? String(value) : 'null';
    for (let index = 0; index < text.length; index++) bytes[at++] = text.charCodeAt(index);
    this.length = at;
  }

  /** Ends an object or an array. Each member began with a comma, and the first one's becomes the opening bracket. */
  close(start: number, opener: number): void {
    let at = this.reserve(2);
    const { bytes } = this;
    if (at === start) at++;
    bytes[start] = opener;
    // In ASCII, each closing bracket comes two after its opening one.
    bytes[at] = opener + 2;
    this.length = at + 1;
  }

  comma(): void {
    this.byte(COMMA);
  }

  /** Adds a copy of earlier bytes. */
  repeat(start: number, end: number): void {
    const at = this.reserve(end - start);
    this.bytes.copyWithin(at, start, end);
    this.length = at + end - start;
  }

  /** A copy, since a view's `buffer` would show the bytes of other responses. */
  toBytes(start: number): Uint8Array {
    return this.bytes.slice(start, this.length);
  }

  /** Node writes a short string to the socket together with the headers, which is quicker than a Buffer. */
  toBody(start: number): string | Buffer {
    const size = this.length - start;
    if (size < MIN_BODY_AS_BYTES) return this.buffer.toString('utf8', start, this.length);
    const body = Buffer.allocUnsafe(size);
    this.buffer.copy(body, 0, start, this.length);
    return body;
  }

  /** Writes the text as it is, and then searches its bytes. If anything needs an escape, `JSON.stringify` redoes it. */
  private longString(text: string): void {
    const { length: start } = this;
    this.byte(QUOTE);
    this.json(text);
    const end = this.reserve(4);
    const { view } = this;
    view.setInt32(end, FOUR_SPACES);
    let at = start + 1;
    while (at < end && !hasEscape(view.getInt32(at, true))) at += 4;
    const isAscii = end - start - 1 === text.length;
    if (at >= end && (isAscii || !SURROGATE.test(text))) return this.byte(QUOTE);
    this.length = start;
    this.json(JSON.stringify(text));
  }

  private grow(count: number): void {
    this.capacity = Math.max(this.capacity * 2, this.length + count);
    const bytes = new Uint8Array(this.capacity);
    bytes.set(this.bytes.subarray(0, this.length));
    this.bytes = bytes;
    this.view = new DataView(bytes.buffer);
    this.buffer = Buffer.from(bytes.buffer);
  }
}

let spare: Sink | WeakRef<Sink> | undefined;

/** Gives the spare sink, or a new one if that is in use: a getter may call the serializer in the middle of a response. */
export function takeSink(): Sink {
  const sink = (spare instanceof WeakRef ? spare.deref() : spare) ?? new Sink();
  spare = undefined;
  sink.length = 0;
  return sink;
}

export function returnSink(sink: Sink): void {
  spare = sink.bytes.length > MAX_PINNED_SIZE ? new WeakRef(sink) : sink;
}
