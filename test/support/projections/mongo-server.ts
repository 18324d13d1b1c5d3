import { once } from 'node:events';
import { createServer } from 'node:net';
import { Query } from 'mingo';
import { mongo } from 'mongoose';

const { serialize, deserialize, Long } = mongo.BSON;
const OP_REPLY = 1;
const OP_QUERY = 2004;
const OP_MSG = 2013;
const HEADER_BYTES = 16;

function int32s(...values) {
  const bytes = Buffer.alloc(4 * values.length);
  values.forEach((value, index) => bytes.writeInt32LE(value, 4 * index));
  return bytes;
}

async function* messagesOf(socket) {
  let pending = Buffer.alloc(0);
  for await (const chunk of socket) {
    pending = Buffer.concat([pending, chunk]);
    while (pending.length >= HEADER_BYTES && pending.length >= pending.readInt32LE(0)) {
      const length = pending.readInt32LE(0);
      yield {
        id: pending.readInt32LE(4),
        opCode: pending.readInt32LE(12),
        body: pending.subarray(HEADER_BYTES, length),
      };
      pending = pending.subarray(length);
    }
  }
}

/** The driver's handshake is an OP_QUERY: flags, a collection's name, two counts. The rest are OP_MSG: flags, a kind. */
function commandIn({ opCode, body }) {
  const start = opCode === OP_QUERY ? body.indexOf(0, 4) + 1 + 8 : 4 + 1;
  return deserialize(body.subarray(start), { allowObjectSmallerThanBufferSize: true });
}

function replyTo({ id, opCode }, document) {
  const [replyCode, preamble] = opCode === OP_QUERY ? [OP_REPLY, int32s(0, 0, 0, 0, 1)] : [OP_MSG, Buffer.alloc(5)];
  const body = Buffer.concat([preamble, serialize(document)]);
  return Buffer.concat([int32s(HEADER_BYTES + body.length, 0, id, replyCode), body]);
}

function refuseCollisions(projection) {
  const paths = Object.keys(projection);
  const inner = paths.find((path) => paths.some((outer) => path.startsWith(`${outer}.`)));
  if (inner) throw new Error(`Path collision at ${inner}`);
}

/** Answers the real driver's `insert` and `find`, with mingo in the place of MongoDB's query engine. */
export async function startMongoStandIn() {
  const collections = {};
  const hello = () => ({ isWritablePrimary: true, ismaster: true, minWireVersion: 0, maxWireVersion: 25 });
  const commands = {
    hello,
    ismaster: hello,
    insert({ insert: name, documents }) {
      (collections[name] ??= []).push(...documents.map((document) => serialize(document)));
      return { n: documents.length };
    },
    find({ find: name, $db, filter = {}, projection = {} }) {
      refuseCollisions(projection);
      const stored = (collections[name] ?? []).map((bytes) => deserialize(bytes));
      const documents = new Query(filter).find(stored, projection).all();
      return { cursor: { id: Long.ZERO, ns: `${$db}.${name}`, firstBatch: documents } };
    },
  };

  function run(command) {
    const [name] = Object.keys(command);
    try {
      if (!Object.hasOwn(commands, name)) throw new Error(`The stand-in has no command ${name}`);
      return { ...commands[name](command), ok: 1 };
    } catch (error) {
      return { ok: 0, errmsg: error.message };
    }
  }

  const server = createServer({ noDelay: true }, async (socket) => {
    try {
      for await (const message of messagesOf(socket)) socket.write(replyTo(message, run(commandIn(message))));
    } catch (error) {
      if (error.code !== 'ECONNRESET') throw error;
    }
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return {
    url: `mongodb://127.0.0.1:${server.address().port}/test?directConnection=true`,
    stop: () => new Promise((resolve) => server.close(resolve)),
  };
}
