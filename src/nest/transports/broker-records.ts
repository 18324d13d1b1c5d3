import type { ResponseContext } from '../../serialize/index.js';
import { andThen, type Awaitable, type Dictionary, isObject, isPlainObject, prototypeOf } from '../../utils.js';
import type { ReplyCallbacks, Write } from './channel.js';
import peers from './peers.cjs';

const KAFKA_KEYS = ['key', 'value', 'headers', 'partition', 'timestamp'];

let recordClasses: ReturnType<typeof peers.brokerRecordClasses> | undefined;

function isBrokerRecord(reply: object): boolean {
  if (isPlainObject(reply) || !('data' in reply)) return false;
  return (recordClasses ??= peers.brokerRecordClasses()).some((type) => reply instanceof type);
}

/** Nest knows a Kafka message by its keys. A row may have such columns too, and then the policy must get all of it. */
function isKafkaMessage(reply: Dictionary, context: unknown, { node }: ResponseContext): boolean {
  if (!isObject(context) || !('getPartition' in context) || !isPlainObject(reply)) return false;
  if (!isObject(reply.value) || !Object.keys(reply).every((key) => KAFKA_KEYS.includes(key))) return false;
  return !node.plans.some(({ policy }) => policy.fields.some(({ source }) => source === 'key' || source === 'value'));
}

/**
 * Writes a microservice's reply. Of one that carries options for the broker, `writeValue` gets only the data.
 *
 * @param context the transport's context of the message
 */
export function mapBrokerReply(
  reply: unknown,
  context: unknown,
  { response, writeMessageKeys }: ReplyCallbacks,
  writeValue: Write,
): Awaitable<unknown> {
  if (!isObject(reply)) return writeValue(reply);
  const isRecord = isBrokerRecord(reply);
  if (!isRecord && !isKafkaMessage(reply, context, response)) return writeValue(reply);

  const dataKey = isRecord ? 'data' : 'value';
  const { [dataKey]: data, ...options } = reply;
  // The broker's client needs its own objects, such as NATS's headers, so they are written only if they hide something.
  return andThen(response.copyCheckFor(options) ? writeMessageKeys(options) : options, (kept) =>
    andThen(writeValue(data), (written) =>
      Object.assign(Object.create(prototypeOf(reply)) as Dictionary, kept, { [dataKey]: written }),
    ),
  );
}
