// CommonJS in both builds, so that an optional peer can be loaded synchronously, and only when used.
/* eslint-disable @typescript-eslint/no-require-imports */

type ExceptionClass = new (body: object) => Error;

/** The exception whose body that transport's filter sends to the client. */
function exceptionClassOf(transport: 'ws' | 'rpc'): ExceptionClass | undefined {
  // The `try` also tells a bundler that these are optional.
  try {
    return transport === 'ws'
      ? (require('@nestjs/websockets') as { WsException: ExceptionClass }).WsException
      : (require('@nestjs/microservices') as { RpcException: ExceptionClass }).RpcException;
  } catch {
    return undefined;
  }
}

type RecordClass = new (...args: never[]) => object;

/** The classes in which a microservice's reply carries options for its broker. */
function brokerRecordClasses(): RecordClass[] {
  try {
    const { RmqRecord, NatsRecord, MqttRecord } = require('@nestjs/microservices') as Record<string, RecordClass>;
    return [RmqRecord, NatsRecord, MqttRecord].filter((type) => type !== undefined);
  } catch {
    return [];
  }
}

export = { brokerRecordClasses, exceptionClassOf };
