import { PolicyError, rejectUnknownOptions } from '../errors.js';
import { checkReference, checkViewer, GUEST, type PolicyLike, type Viewer } from '../policy/index.js';
import { NO_SELECTION, parseSelection, type Selection } from '../selection/index.js';
import { type Awaitable, isObject, isThenable } from '../utils.js';
import type { Engine } from './engine.js';
import { ResponseContext } from './response-context.js';
import { splitPaths } from './walk/envelope-paths.js';
import type { WriteOptions } from './write-state.js';

/** What one call of a `Serializer` sends, and to whom. */
export interface SerializeCallOptions {
  /**
   * The policy of the value or of its records, or a class that has one. Without it the value is undeclared data, in
   * which an instance is still held to the policy of its class.
   */
  policy?: PolicyLike;
  /**
   * The dotted path of the records inside an envelope. Of several paths, the first that exists wins, and `''` is the
   * value itself.
   *
   * @example
   * createSerializer().serializeSync({ total: 1, items: [new User()] }, { policy: UserPolicy, at: 'items' });
   * @default ''
   */
  at?: string | readonly string[];
  /**
   * Who will see the result.
   *
   * @default a guest, who has no id and no roles
   */
  viewer?: Viewer;
  /**
   * The selection, as text such as `'id,articles{title}'` or from `parseFields`.
   *
   * @default every visible field that isn't `optIn`
   */
  fields?: string | Selection;
}

/** Applies policies outside a route. `createSerializer` makes one, and `FieldsetsService` is one. */
export interface Serializer {
  /**
   * Gives what the viewer may see of a value, as data that is ready for `JSON.stringify`.
   *
   * @example
   * const viewer = { id: 1, roles: ['admin'] };
   * createSerializer().serialize(new User(), { policy: UserPolicy, viewer }).then(console.log);
   * @throws FieldsError if the selection is refused, or the result is past `limits.records`.
   * @throws PolicyError if an option is bad, or the value can't be sent safely.
   */
  serialize(value: unknown, options?: SerializeCallOptions): Promise<unknown>;
  /**
   * Like `serialize`, but it gives the data at once.
   *
   * @example
   * const text = JSON.stringify(createSerializer().serializeSync(new User(), { policy: UserPolicy }));
   * @throws PolicyError if the value, or a selected field or its rule, is async. It also throws what `serialize` does.
   */
  serializeSync(value: unknown, options?: SerializeCallOptions): unknown;
  /**
   * Like `serialize`, but it gives the data's JSON as UTF-8, in less time than `JSON.stringify` would take. The bytes
   * are yours to keep.
   *
   * @example
   * createSerializer().encode([new User()], { policy: UserPolicy }).then((bytes) => process.stdout.write(bytes));
   * @throws FieldsError or PolicyError, as `serialize` does.
   */
  encode(value: unknown, options?: SerializeCallOptions): Promise<Uint8Array>;
  /**
   * Like `encode`, but it gives the bytes at once.
   *
   * @example
   * process.stdout.write(createSerializer().encodeSync([new User()], { policy: UserPolicy }));
   * @throws FieldsError or PolicyError, as `serializeSync` does.
   */
  encodeSync(value: unknown, options?: SerializeCallOptions): Uint8Array;
}

const CALL_OPTIONS = ['policy', 'at', 'viewer', 'fields'];
const SYNC: WriteOptions = { mayWait: false };

function parse(engine: Engine, fields: unknown): Selection {
  if (fields === undefined) return NO_SELECTION;
  if (typeof fields === 'string') return engine.selections.parse(fields);
  // A selection is known by a method, since an object from a query string could have any other key.
  const isParsed = isObject(fields) && typeof fields.withDefaults === 'function';
  return isParsed ? (fields as unknown as Selection) : parseSelection(fields, engine.limits);
}

/** Parses and narrows. A route takes the same steps, and runs its handler before the writing. */
function responseFor(engine: Engine, options: SerializeCallOptions = {}): ResponseContext {
  rejectUnknownOptions('serialize()', options, CALL_OPTIONS);
  const selection = parse(engine, options.fields);
  const viewer = options.viewer === undefined ? GUEST : checkViewer(options.viewer ?? GUEST);
  // `policy: undefined`, as from a circular import, is refused. It must not pass for having no policy.
  const policy =
    'policy' in options
      ? checkReference('serialize()', options.policy, 'Give `policy` a policy or a class.')
      : undefined;
  return new ResponseContext(engine, { selection, viewer, policy, at: splitPaths(options.at) });
}

function refusePromise(value: unknown): void {
  if (!isThenable(value)) return;
  // Nothing will wait for it, and an unhandled rejection would end the process.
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
