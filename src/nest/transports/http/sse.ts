import { andThen, type Awaitable, type Dictionary, isObject } from '../../../utils.js';
import { HIDDEN, type ReplyCallbacks, type Write } from '../channel.js';

/** The frame of a server-sent event is all of it but its data. */
const FRAME = ['id', 'type', 'retry', 'comment'];

/** Whether Nest would print it beside the data. An id may be an object, such as an ObjectId. */
function isFrame(key: string, value: unknown): boolean {
  return FRAME.includes(key) && (key === 'id' || !isObject(value));
}

/** The keys that Nest prints beside the data. They are read by name, because they may be getters. */
function frameOf(event: Dictionary): Dictionary {
  const entries = FRAME.map((key) => [key, event[key]] as const);
  return Object.fromEntries(entries.filter(([key, value]) => value !== undefined && isFrame(key, value)));
}

/**
 * Writes what an `@Sse()` handler emits. Nest reads only the frame and the data, but an interceptor
 * further out may wrap the whole event in another, so no part of it passes unfiltered.
 */
export function mapEvent(event: unknown, callbacks: ReplyCallbacks, writeData: Write): Awaitable<unknown> {
  const { response, selects, write, writeMessageKeys } = callbacks;
  if (!isObject(event)) return event;
  const hasOtherKeys = Object.keys(event).some((key) => key !== 'data' && !isFrame(key, event[key]));
  const hasPolicy = response.kinds.of(event).policy !== undefined;
  if (!('data' in event)) return hasOtherKeys || hasPolicy ? write(event) : event;

  function join(rest: unknown, { data }: Dictionary, frame: Dictionary): Awaitable<unknown> {
    return andThen(isObject(data) ? writeData(data) : data, (written) =>
      written === HIDDEN ? written : { ...(rest as Dictionary), ...frame, data: written },
    );
  }

  // Under a policy, other keys may be the columns of a record.
  if ((selects() && response.policy) || !(hasOtherKeys || hasPolicy)) return join({}, event, frameOf(event));
  if (!hasPolicy)
    return andThen(writeMessageKeys({ ...event, data: null }), (rest) => join(rest, event, frameOf(event)));
  // Its class may say how `data` is to be read, with `@Type` for example.
  return andThen(writeMessageKeys(event), (plain) =>
    plain === HIDDEN || !isObject(plain) ? HIDDEN : join(plain, plain, {}),
  );
}
