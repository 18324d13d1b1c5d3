import { PolicyError, rejectUnknownOptions } from '../errors.js';
import { type Awaitable, isObject, isThenable } from '../utils.js';
import { checkReference, checkViewer, GUEST, type PolicyLike, type Viewer } from '../policy/index.js';
import { NO_SELECTION, parseSelection, type Selection } from '../selection/index.js';
import type { Engine } from './engine.js';
import { splitPaths } from './walk/envelope-paths.js';
import { ResponseContext } from './response-context.js';
import type { WriteOptions } from './write-state.js';

/** What one call serializes, and for whom. */
export interface SerializeCallOptions {
  /** The policy of the value, or of its records. Without one the value is undeclared data. */
  policy?: PolicyLike;
  /** The dotted path of the records inside an envelope. In a list of paths the first that exists wins, and `''` is the root. */
  at?: string | readonly string[];
  /** A guest by default. */
  viewer?: Viewer;
  fields?: string | Selection;
}

/** Serializes outside a route. */
export interface Serializer {
  /** Gives data that is ready for `JSON.stringify`. */
  serialize(value: unknown, options?: SerializeCallOptions): Promise<unknown>;
  /** Throws a `PolicyError` if anything that is selected is async. */
  serializeSync(value: unknown, options?: SerializeCallOptions): unknown;
  /** Gives the UTF-8 bytes of that data's `JSON.stringify`, in less time. They are the caller's to keep. */
  encode(value: unknown, options?: SerializeCallOptions): Promise<Uint8Array>;
  /** Throws a `PolicyError` if anything that is selected is async. */
  encodeSync(value: unknown, options?: SerializeCallOptions): Uint8Array;
}

const CALL_OPTIONS = ['policy', 'at', 'viewer', 'fields'];
const SYNC: WriteOptions = { mayWait: false };

function parse(engine: Engine, fields: unknown): Selection {
  if (fields === undefined) return NO_SELECTION;
  if (typeof fields === 'string') return engine.selections.parse(fields);
  // Not by its keys: an object from a query string could have those.
  const isParsed = isObject(fields) && typeof fields.withDefaults === 'function';
  return isParsed ? (fields as unknown as Selection) : parseSelection(fields, engine.limits);
}

/** Parses and narrows. A route takes the same steps, and runs its handler before the writing. */
function responseFor(engine: Engine, options: SerializeCallOptions = {}): ResponseContext {
  rejectUnknownOptions('serialize()', options, CALL_OPTIONS);
  const selection = parse(engine, options.fields);
  const viewer = options.viewer === undefined ? GUEST : checkViewer(options.viewer ?? GUEST);
  const policy =
    'policy' in options
      ? checkReference('serialize()', options.policy, 'Give `policy` a policy or a class.')
      : undefined;
  return new ResponseContext(engine, { selection, viewer, policy, at: splitPaths(options.at) });
}

function refusePromise(value: unknown): void {
  if (!isThenable(value)) return;
  if (value instanceof Promise) value.catch(() => undefined);
  throw new PolicyError("The value is a promise, which serializeSync() can't wait for. Use serialize().");
}

export function serializerOn(engine: Engine): Serializer {
  return {
    async serialize(value, options) {
      const ready = isThenable(value) ? await value : value;
      return responseFor(engine, options).serialize(ready);
    },
    serializeSync(value, options) {
      refusePromise(value);
      return responseFor(engine, options).serialize(value, SYNC);
    },
    async encode(value, options) {
      const ready = isThenable(value) ? await value : value;
      return responseFor(engine, options).encode(ready, 'bytes') as Awaitable<Uint8Array>;
    },
    encodeSync(value, options) {
      refusePromise(value);
      return responseFor(engine, options).encode(value, 'bytes', SYNC) as Uint8Array;
    },
  };
}
