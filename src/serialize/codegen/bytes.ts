import type { Plan, PlanEntry } from '../../fieldset/index.js';
import type { Dictionary } from '../../utils.js';
import { writeDeclared } from '../walk/declared.js';
import type { Key, ResponsePath } from '../walk/response-path.js';
import type { WriteValue } from '../walk/types.js';
import { asSent } from '../walk/read-field.js';
import type { WriteState } from '../write-state.js';
import type { Encoding } from './encoding.js';
import { quote } from './quote.js';
import { RuleSource } from './rules.js';
import { SLACK } from './sink.js';
import {
  guardedSource,
  isJsonScalarSource,
  link,
  matchersSource,
  readSource,
  sameShapeSource,
  writeStored,
} from './source.js';

/** Like an `ObjectWriter`, but it adds JSON to the response's sink. */
export interface ByteWriter {
  /** Gives true if it wrote bytes, undefined if it declines, or else data to send in the record's place. */
  writeSameShape(
    value: unknown,
    plan: Plan,
    prototype: object | null,
    state: WriteState,
    parent: ResponsePath | undefined,
    key: Key,
  ): unknown;
  writeList(
    items: unknown[],
    plan: Plan,
    prototype: object | null,
    state: WriteState,
    here: ResponsePath,
    writeOther: WriteValue,
  ): void;
}

/** Past this many bytes, items stay data, which shares its strings with the records. So a refusal takes little memory. */
const MAX_BYTES_AHEAD = 1 << 26;

const [COLON, OPEN_ARRAY, OPEN_OBJECT] = [58, 91, 123];

/** Writes `,"name":`, four bytes at a time. */
function labelSource(name: string): string {
  const bytes = Buffer.from(`,${quote(name)}:`);
  const words = Buffer.concat([bytes, Buffer.alloc(3)]);
  const stores = Array.from(
    { length: Math.ceil(bytes.length / 4) },
    (_, word) => `view.setInt32(p + ${word * 4}, ${words.readInt32LE(word * 4)}, true);`,
  );
  return `p = sink.reserve(${bytes.length + SLACK}); view = sink.view;
    ${stores.join(' ')}
    sink.length = p + ${bytes.length};`;
}

function fieldSource(plan: Plan, index: number, rules: RuleSource): string {
  const { name } = (plan.entries[index] as PlanEntry).field;
  return `${readSource(plan, index, 'value', rules)}
    if (${isJsonScalarSource('value')}) {
      ${labelSource(name)}
      if (typeof value === 'string') sink.string(value); else sink.scalar(value);
    } else if (value !== undefined) state.encoding.addHole(${quote(name)}, value);`;
}

/** Takes the place of `writeStored`. It writes nested records whose plan is hot as bytes too, and then gives undefined. */
function encodeStored(
  value: unknown,
  entry: PlanEntry,
  record: Dictionary,
  state: WriteState,
  here: ResponsePath,
): unknown {
  const { name } = entry.field;
  const isReplaced = asSent(value, entry.field, record, here.plan as Plan, state) !== value;
  if (isReplaced) return writeStored(value, entry, record, state, here);
  const { sink } = state.encoding as Encoding;
  const rollback = sink.length;
  sink.comma();
  sink.string(name);
  sink.byte(COLON);
  let written;
  try {
    written = state.response.engine.writers.encode(value, entry.below, state, here, name, writeDeclared);
  } catch (error) {
    throw state.failed(error, here, name, value);
  }
  if (written === true) return undefined;
  sink.length = rollback;
  return written === undefined ? writeStored(value, entry, record, state, here) : written;
}

/** Generates code that writes UTF-8. Gives undefined for a plan whose bytes would differ from the JSON of its objects. */
export function compileBytes(plan: Plan): ByteWriter | undefined {
  const names = plan.entries.map(({ field }) => field.name);
  // An object puts integer keys first, and has each key once.
  if (names.some((name) => /^\d+$/.test(name)) || new Set(names).size < names.length) return undefined;
  const rules = new RuleSource();
  const ownRule = rules.ask(plan.allow);
  const fields = plan.entries.map((_, index) => fieldSource(plan, index, rules));
  const source = `
function write(record, plan, state, parent, key, here, matchers) {
  const sink = state.encoding.sink, start = sink.length;
  let value, p, view;
  ${matchersSource(rules)}
  ${guardedSource(fields)}
  sink.close(start, ${OPEN_OBJECT});
  return true;
}
${sameShapeSource(plan, ownRule, rules)}
function writeList(items, plan, prototype, state, here, writeOther) {
  const sink = state.encoding.sink, start = sink.length;
  let matchers;
  ${matchersSource(rules)}
  for (let index = 0; index < items.length; index++) {
    const item = items[index], rollback = sink.length;
    sink.comma();
    const written = rollback > ${MAX_BYTES_AHEAD} ? undefined : writeSameShape(item, plan, prototype, state, here, index, matchers);
    if (written === true) continue;
    sink.length = rollback;
    state.encoding.addHole(undefined, written === undefined ? writeOther(item, plan.node, state, here, index) : written);
  }
  sink.close(start, ${OPEN_ARRAY});
}
return { writeSameShape, writeList };`;
  return link(source, { writeStored: encodeStored });
}
