import { PolicyError, rejectUnknownOptions } from '../errors.js';
import { type Awaitable, isObject, isThenable } from '../language.js';
import type { PolicyLike } from '../policy/model.js';
import { checkReference } from '../policy/reference.js';
import { checkViewer, GUEST, type Viewer } from '../policy/viewer.js';
import { NO_SELECTION, parseSelection, type Selection } from '../selection/selection.js';
import type { Engine } from './engine.js';
import { splitPath } from './options.js';
import { Plan } from './plan.js';

/** What one call serializes, and for whom. */
export interface SerializeCallOptions {
  /** The policy of the value, or of its records. Without one the value is undeclared data. */
  policy?: PolicyLike;
  /** The dotted path of the records inside an envelope. */
  at?: string;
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
  const isParsed = isObject(fields) && fields.types instanceof Map;
  return isParsed ? (fields as unknown as Selection) : parseSelection(fields, engine.limits);
}

function narrow(engine: Engine, selection: Selection, options: SerializeCallOptions): Plan {
  const viewer = checkViewer(options.viewer ?? GUEST);
  const policy =
    'policy' in options
      ? checkReference('serialize()', options.policy, 'Give `policy` a policy or a class.')
      : undefined;
  return new Plan(engine, { selection, viewer, policy, at: splitPath(options.at) });
}

/** The three steps. A route takes the same ones, with its handler between the last two. */
function respond(engine: Engine, value: unknown, options: SerializeCallOptions, mayWait: boolean): Awaitable<unknown> {
  rejectUnknownOptions('serialize()', options, ['policy', 'at', 'viewer', 'fields']);
  const selection = parse(engine, options.fields);
  const plan = narrow(engine, selection, options);
  return plan.serialize(value, { mayWait });
}

export function serializerOn(engine: Engine): Serializer {
  return {
    async serialize(value, options = {}) {
      return respond(engine, isThenable(value) ? await value : value, options, true);
    },
    serializeSync(value, options = {}) {
      if (isThenable(value))
        throw new PolicyError("The value is a promise, which serializeSync() can't wait for. Use serialize().");
      return respond(engine, value, options, false);
    },
  };
}
