import { FieldsError } from '../errors.js';
import { type Step, WILDCARD } from './tree.js';

const SPACE = /\s/;

function isSpace(char: string): boolean {
  // Most characters are printable ASCII, which needs no pattern.
  const isPrintable = char > ' ' && char <= '~';
  return !isPrintable && SPACE.test(char);
}

function endsName(char: string): boolean {
  switch (char) {
    case '':
    case ',':
    case '.':
    case '/':
    case '{':
    case '}':
    case '(':
    case ')':
      return true;
    default:
      return isSpace(char);
  }
}

/** Reads a selection's text a character or a name at a time. */
export class Scanner {
  private position = 0;

  constructor(private readonly text: string) {}

  /** The next character, or '' at the end. */
  peek(): string {
    return this.text.charAt(this.position);
  }

  /** Moves past this character if it is next. */
  take(char: string): boolean {
    if (this.peek() !== char) return false;
    this.position++;
    return true;
  }

  skipSpace(): void {
    while (isSpace(this.peek())) this.position++;
  }

  skipSeparators(): void {
    do this.skipSpace();
    while (this.take(','));
  }

  /** Takes an opening bracket, if one is next, and gives the bracket that closes it. */
  openGroup(): string | undefined {
    if (this.take('{')) return '}';
    return this.take('(') ? ')' : undefined;
  }

  /** Takes a name, without its backslashes. Only a `*` that has none is the wildcard. */
  name(): Step {
    const start = this.position;
    let name = '';
    let from = start;
    for (; !endsName(this.peek()); this.position++) {
      if (this.peek() !== '\\') continue;
      if (this.position + 1 === this.text.length) throw this.expected('a character after the backslash');
      name += this.text.slice(from, this.position);
      from = ++this.position;
    }
    if (this.position === start) throw this.expected('a field name');
    name += this.text.slice(from, this.position);
    return name === '*' && from === start ? WILDCARD : name;
  }

  expected(what: string): FieldsError {
    const { position } = this;
    const found = this.peek() === '' ? 'the end' : JSON.stringify(this.peek());
    const message = `Expected ${what} at position ${position} of the selection, but found ${found}.`;
    return new FieldsError('FIELDS_SYNTAX', message, { position });
  }
}
