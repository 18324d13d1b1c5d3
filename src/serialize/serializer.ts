import { PolicyError, rejectUnknownOptions } from '../errors.js';
import { isObject, isThenable } from '../language.js';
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

function toSelection(fields: unknown, engine: Engine): Selection {
  if (fields === undefined) return NO_SELECTION;
  // Not by its keys: an object from a query string could have those.
  const isParsed = isObject(fields) && fields.types instanceof Map;
  return isParsed ? (fields as unknown as Selection) : parseSelection(fields, engine.limits);
}

function plan(engine: Engine, options: SerializeCallOptions): Plan {
  rejectUnknownOptions('serialize()', options, ['policy', 'at', 'viewer', 'fields']);
  const selection = toSelection(options.fields, engine);
  const viewer = checkViewer(options.viewer ?? GUEST);
  const policy =
    'policy' in options
      ? checkReference('serialize()', options.policy, 'Give `policy` a policy or a class.')
      : undefined;
  return new Plan(engine, { selection, viewer, policy, at: splitPath(options.at) });
}

export function serializerOn(engine: Engine): Serializer {
  return {
    async serialize(value, options = {}) {
      return plan(engine, options).serialize(isThenable(value) ? await value : value);
    },
    serializeSync(value, options = {}) {
      if (isThenable(value))
        throw new PolicyError("The value is a promise, which serializeSync() can't wait for. Use serialize().");
      return plan(engine, options).serialize(value, { mayWait: false });
    },
  };
}
