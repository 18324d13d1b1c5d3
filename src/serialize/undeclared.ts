import type { Scope } from '../fieldset/scope.js';
import { Target } from '../fieldset/view.js';
import { type Dictionary, isObject, isThenable, put } from '../language.js';
import { hasStandardFormat } from './dates.js';
import { documentJson, hasToJson } from './documents.js';
import { type Kind, PLAIN } from './kinds.js';
import { addEntry, addItem, LEFT_OUT } from './pending.js';
import { writeScalar } from './scalar.js';
import type { Run } from './run.js';
import { isInside, type Key, rejectCycle, Trail } from './trail.js';
import type { WriteDeclared, WriteUndeclared } from './walk.js';

/** Looking for a cycle on every level would tax all data for the sake of a mistake. */
const CYCLE_CHECK_EVERY = 32;

const isInert = (value: unknown): boolean =>
  typeof value === 'string' || typeof value === 'number' || typeof value === 'boolean' || value === null;

function enter(self: object, up: Trail | undefined, key: Key): Trail {
  const here = new Trail(self, up, key);
  if (here.depth % CYCLE_CHECK_EVERY === 0) rejectCycle(here);
  return here;
}

/**
 * Makes the writer of data that has no policy. It gives the bytes that `JSON.stringify` would, and
 * copies an object or an array only where something in it changes.
 */
export function undeclaredWriter(writeDeclared: WriteDeclared): WriteUndeclared {
  const targets = new WeakMap<Scope, Target>();

  function handOver(value: object, scope: Scope, run: Run, up: Trail | undefined, key: Key): unknown {
    let target = targets.get(scope);
    if (!target) targets.set(scope, (target = new Target(scope, undefined, true)));
    return writeDeclared(value, target, run, up, key);
  }

  function write(value: unknown, scope: Scope, run: Run, up: Trail | undefined, key: Key): unknown {
    if (typeof value !== 'object') return writeScalar(value, scope.whole);
    if (value === null) return null;

    const { kinds } = run.settings;
    const isList = Array.isArray(value);
    const kind = isList ? PLAIN : kinds.of(value);
    if (kind !== PLAIN) {
      if (kind.shape || kind.tag === 'serializable') return handOver(value, scope, run, up, key);
      const isValue =
        kind.tag === 'date' ? hasStandardFormat(value as Date) : kind.tag === 'bytes' || kind.tag === 'boxed';
      if (isValue) return scope.whole ? value : LEFT_OUT;
    }
    if (kinds.catalog.dialect.undeclaredKeys) return writeByDialect(value as Dictionary, kind, scope, run, up, key);
    if (hasToJson(value)) return writeJson(toJson(value, kind, run, key), value, scope, run, up, key);

    const here = enter(value, up, key);
    return isList ? writeItems(value, scope, run, here) : writeKeys(value as Dictionary, scope, run, here);
  }

  function toJson(value: { toJSON(key?: string): unknown }, kind: Kind, run: Run, key: Key): unknown {
    const name = String(key ?? '');
    const flattens = kind.orm !== undefined || kind.tag === 'wrapper' || kind.tag === 'map';
    return flattens ? documentJson(value, run.settings.kinds, name) : value.toJSON(name);
  }

  /** `JSON.stringify` doesn't ask the result of a `toJSON` for its own. */
  function writeJson(json: unknown, self: object, scope: Scope, run: Run, up: Trail | undefined, key: Key): unknown {
    if (!isObject(json)) return write(json, scope, run, up, key);
    const kind = run.settings.kinds.of(json);
    if (kind.shape || kind.tag === 'serializable' || kind.tag === 'boxed') return write(json, scope, run, up, key);
    const here = enter(self, up, key);
    return Array.isArray(json)
      ? writeItems([...(json as unknown[])], scope, run, here)
      : copy(json, Object.keys(json), scope, run, here);
  }

  /** Where class-transformer's ways were asked for: Maps, Sets and promises count, and `toJSON` mostly doesn't. */
  function writeByDialect(
    value: Dictionary,
    kind: Kind,
    scope: Scope,
    run: Run,
    up: Trail | undefined,
    key: Key,
  ): unknown {
    if (kind.tag !== 'object' || isThenable(value)) return handOver(value, scope, run, up, key);
    if (isInside(value, up)) {
      run.budget.cycle(up?.depth ?? 0);
      if (!scope.spelt) return LEFT_OUT;
    }
    run.budget.object(up?.depth ?? 0);
    if (Array.isArray(value)) return writeItems(value, scope, run, new Trail(value, up, key));
    if (kind !== PLAIN && hasToJson(value)) {
      const json = toJson(value, kind, run, key);
      if (kind.orm || !isObject(json)) return writeJson(json, value, scope, run, up, key);
    }
    const keys = run.settings.kinds.catalog.dialect.undeclaredKeys?.(value) ?? [];
    return copy(value, keys, scope, run, new Trail(value, up, key), true);
  }

  function writeItems(items: unknown[], scope: Scope, run: Run, here: Trail): unknown[] {
    let out: unknown[] | undefined;
    for (let index = 0; index < items.length; index++) {
      const item = items[index];
      const written = scope.whole && isInert(item) ? item : write(item, scope, run, here, index);
      if (out === undefined) {
        if (written === item) continue;
        out = Array.from({ length: index }, (_, earlier) => items[earlier]);
      }
      addItem(out, written ?? null);
    }
    return out ?? items;
  }

  function writeKeys(value: Dictionary, scope: Scope, run: Run, here: Trail): Dictionary {
    if (!scope.unnarrowed || run.settings.redacts) return copy(value, Object.keys(value), scope, run, here);
    const { defaults } = scope.lens;
    for (const name in value) {
      if (!Object.prototype.hasOwnProperty.call(value, name)) break;
      const child = value[name];
      if (isInert(child) || child === undefined) continue;
      const written = write(child, defaults, run, here, name);
      if (written !== child) return copyChanged(value, name, written, scope, run, here);
    }
    return value;
  }

  /** Keeps the keys before the first change, and writes those after it. */
  function copyChanged(
    value: Dictionary,
    changed: string,
    written: unknown,
    scope: Scope,
    run: Run,
    here: Trail,
  ): Dictionary {
    const out: Dictionary = {};
    let isPast = false;
    for (const name of Object.keys(value)) {
      if (isPast) addEntry(out, name, write(value[name], scope.lens.defaults, run, here, name));
      else if ((isPast = name === changed)) addEntry(out, name, written);
      else put(out, name, value[name]);
    }
    return out;
  }

  function copy(
    value: Dictionary,
    keys: string[],
    scope: Scope,
    run: Run,
    here: Trail,
    callsMethods = false,
  ): Dictionary {
    const out: Dictionary = {};
    const redacts = run.written?.has(value) ? undefined : run.settings.redacts;
    for (const name of keys) {
      const below = scope.key(name);
      if (below === undefined || redacts?.(name)) continue;
      const child = value[name];
      if (below.whole && isInert(child)) put(out, name, child);
      else
        addEntry(
          out,
          name,
          write(callsMethods && typeof child === 'function' ? child.call(value) : child, below, run, here, name),
        );
    }
    return out;
  }

  return write;
}
