import { PolicyError } from '../errors.js';
import { Target } from '../fieldset/view.js';
import { type Dictionary, isObject, isThenable } from '../language.js';
import { Typed } from '../policy/dialect.js';
import { writeDeclared, writeUndeclared } from './declared.js';
import { documentJson, hasToJson } from './documents.js';
import { addEntry, addItem } from './pending.js';
import { viewOf, writeField } from './record.js';
import type { Run } from './run.js';
import type { Serializable } from './serializable.js';
import { type Key, Trail } from './trail.js';
import type { WriteDeclared } from './walk.js';

/** Writes a value whose records sit at a path. The selection applies to them; the rest is undeclared. */
export function writeEnvelope(envelope: unknown, path: readonly string[], records: Target, run: Run): unknown {
  const { kinds, redacts, role, findings } = run.settings;
  const { defaults } = records.scope.lens;

  function lacking(): PolicyError {
    return new PolicyError(
      `The response has nothing at "${path.join('.')}". Return the records there, or correct \`at\`.`,
    );
  }

  function write(value: unknown, depth: number, up: Trail | undefined, key: Key): unknown {
    if (value === undefined) throw lacking();
    if (depth === path.length) {
      return records.policy
        ? writeDeclared(value, records, run, up, key)
        : writeUndeclared(value, records.scope, run, up, key);
    }
    if (!isObject(value)) throw lacking();
    if (isThenable(value)) return run.defer(value, up, key, (late) => write(late, depth, up, key));
    if (value instanceof Typed) return write(value.value, depth, up, key);

    const kind = kinds.of(value);
    const out: Dictionary = {};
    const here = new Trail(value, up, key, kind.shape, out);
    if (kind.tag === 'serializable') {
      findings.personal = true;
      const result = (value as unknown as Serializable).serialize(role, run.context(defaults, undefined));
      return write(result, depth, here, undefined);
    }
    if (Array.isArray(value)) {
      const items: unknown[] = [];
      value.forEach((item, index) => addItem(items, write(item, depth, here, index)));
      return items;
    }
    return kind.shape ? writeWithPolicy(value, depth, here, out) : writeKeys(value, depth, here, out);
  }

  function writeWithPolicy(value: Dictionary, depth: number, here: Trail, out: Dictionary): Dictionary {
    const { view, source } = viewOf(value, kinds.of(value), new Target(defaults, undefined, false), run);
    if (!view.shape.fields.some((field) => field.name === path[depth])) throw lacking();
    findings.personal ||= view.personal;
    const inward: WriteDeclared = (child, _slot, _run, up, key) => write(child, depth + 1, up, key);
    for (const slot of view.filled) {
      const { name } = slot.field;
      addEntry(out, name, writeField(source, slot, run, here, name === path[depth] ? inward : writeDeclared));
    }
    return out;
  }

  function writeKeys(value: Dictionary, depth: number, here: Trail, out: Dictionary): Dictionary {
    const { undeclaredKeys } = kinds.catalog.dialect;
    const isDocument = kinds.of(value).orm !== undefined;
    let data: unknown = value;
    if (hasToJson(value) && (isDocument || !undeclaredKeys))
      data = isDocument ? documentJson(value, kinds) : value.toJSON();
    if (!isObject(data)) throw lacking();

    const keys = undeclaredKeys?.(data) ?? Object.keys(data);
    if (!keys.includes(path[depth] as string)) throw lacking();
    for (const name of keys) {
      if (name === path[depth]) addEntry(out, name, write(data[name], depth + 1, here, name));
      else if (!redacts?.(name)) addEntry(out, name, writeUndeclared(data[name], defaults, run, here, name));
    }
    return out;
  }

  return write(envelope, 0, undefined, undefined);
}
