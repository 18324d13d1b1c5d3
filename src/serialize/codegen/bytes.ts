import type { PlanEntry, Plan } from '../../fieldset/index.js';
import type { Dictionary } from '../../utils.js';
import { writeDeclared } from '../walk/declared.js';
import type { WriteState } from '../write-state.js';
import type { Key, ResponsePath } from '../walk/response-path.js';
import type { Encoding } from './encoding.js';
import { SLACK } from './sink.js';
import { sameShapeSource, guardedSource, isInertSource, link, quote, readSource, writeStored } from './source.js';

/** Like an `ObjectWriter`, but it adds JSON to the run's sink. `writeSameShape` gives true for a record that it wrote there. */
export interface ByteWriter {
  writeSameShape(
    value: unknown,
    plan: Plan,
    prototype: object | null,
    state: WriteState,
    parent: ResponsePath | undefined,
    key: Key,
  ): unknown;
  list(
    items: unknown[],
    plan: Plan,
    prototype: object | null,
    state: WriteState,
    here: ResponsePath,
    other: unknown,
  ): void;
}

/** Past this, items stay data: it shares its strings with the records, and a response past its limit is refused cheaply. */
const MAX_BYTES_AHEAD = 1 << 26;

const COLON = 58;

/** Stores a constant text four bytes at a time. */
function labelSource(name: string): string {
  const bytes = Buffer.from(`,${quote(name)}:`);
  const words = Buffer.concat([bytes, Buffer.alloc(3)]);
  const stores = Array.from(
    { length: Math.ceil(bytes.length / 4) },
    (_, word) => `view.setInt32(p + ${word * 4}, ${words.readInt32LE(word * 4)}, true);`,
  );
  return `p = sink.reserve(${bytes.length + SLACK}); view = sink.view; ${stores.join(' ')} sink.length = p + ${bytes.length};`;
}

function fieldSource(entry: PlanEntry, index: number): string {
  const { name } = entry.field;
  return `${readSource(entry, index, 'value')}
    if (${isInertSource('value')}) { ${labelSource(name)} if (typeof value === 'string') sink.string(value); else sink.scalar(value); }
    else if (value !== undefined) state.encoding.member(${quote(name)}, value);`;
}

/** Writes a nested record or list straight into the sink, after its label, if its plan is hot too. Otherwise it gives data. */
function encodeStored(
  value: unknown,
  entry: PlanEntry,
  record: Dictionary,
  state: WriteState,
  here: ResponsePath,
): unknown {
  const { name } = entry.field;
  const isId = state.response.findings.queries?.idPropertyOf((here.plan as Plan).policy, name) !== undefined;
  if (isId) return writeStored(value, entry, record, state, here);
  const { sink } = state.encoding as Encoding;
  const mark = sink.length;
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
  sink.length = mark;
  return written === undefined ? writeStored(value, entry, record, state, here) : written;
}

/** Generates code that writes UTF-8. It declines a plan whose names an object would put in another order, or merge. */
export function compileBytes(plan: Plan): ByteWriter | undefined {
  const names = plan.entries.map(({ field }) => field.name);
  if (names.some((name) => /^\d+$/.test(name)) || new Set(names).size < names.length) return undefined;
  const source = `
function write(record, plan, state, parent, key, here) {
  const sink = state.encoding.sink, start = sink.length;
  let value, p, view;
  ${guardedSource(plan.entries.map(fieldSource))}
  sink.close(start, 123);
  return true;
}
${sameShapeSource(plan)}
function list(items, plan, prototype, state, here, other) {
  const sink = state.encoding.sink, start = sink.length;
  for (let index = 0; index < items.length; index++) {
    const item = items[index], mark = sink.length;
    sink.comma();
    const written = mark > ${MAX_BYTES_AHEAD} ? undefined : writeSameShape(item, plan, prototype, state, here, index);
    if (written === true) continue;
    sink.length = mark;
    state.encoding.member(undefined, written === undefined ? other(item, plan.node, state, here, index) : written);
  }
  sink.close(start, 91);
}
return { writeSameShape, list };`;
  return link(source, { writeStored: encodeStored });
}
