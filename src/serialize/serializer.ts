import { PolicyError, rejectUnknownOptions } from '../errors.js';
import { type Awaitable, isObject, isThenable } from '../language.js';
import { checkReference, checkViewer, GUEST, type PolicyLike, type Viewer } from '../policy/index.js';
import { NO_SELECTION, parseSelection, type Selection } from '../selection/index.js';
import type { Engine } from './engine.js';
import { splitPaths } from './envelope.js';
import { Job } from './job.js';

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

/** Serializes outside a route. Both methods give data that is ready for `JSON.stringify`. */
export interface Serializer {
  serialize(value: unknown, options?: SerializeCallOptions): Promise<unknown>;
  /** Throws a `PolicyError` if anything that is selected is async. */
  serializeSync(value: unknown, options?: SerializeCallOptions): unknown;
}

function parse(engine: Engine, fields: unknown): Selection {
  if (fields === undefined) return NO_SELECTION;
  // Not by its keys: an object from a query string could have those.
  const isParsed = isObject(fields) && typeof fields.withDefaults === 'function';
  return isParsed ? (fields as unknown as Selection) : parseSelection(fields, engine.limits);
}

function narrow(engine: Engine, selection: Selection, options: SerializeCallOptions): Job {
  const viewer = checkViewer(options.viewer ?? GUEST);
  const policy =
    'policy' in options
      ? checkReference('serialize()', options.policy, 'Give `policy` a policy or a class.')
      : undefined;
  return new Job(engine, { selection, viewer, policy, at: splitPaths(options.at) });
}

/** The three steps. A route takes the same ones, with its handler between the last two. */
function respond(engine: Engine, value: unknown, options: SerializeCallOptions, mayWait: boolean): Awaitable<unknown> {
  rejectUnknownOptions('serialize()', options, ['policy', 'at', 'viewer', 'fields']);
  const selection = parse(engine, options.fields);
  const job = narrow(engine, selection, options);
  return job.serialize(value, { mayWait });
}

export function serializerOn(engine: Engine): Serializer {
  return {
    async serialize(value, options = {}) {
      return respond(engine, isThenable(value) ? await value : value, options, true);
    },
    serializeSync(value, options = {}) {
      if (isThenable(value)) {
        if (value instanceof Promise) value.catch(() => undefined);
        throw new PolicyError("The value is a promise, which serializeSync() can't wait for. Use serialize().");
      }
      return respond(engine, value, options, false);
    },
  };
}
