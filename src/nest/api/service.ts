import { Inject, Injectable } from '@nestjs/common';
import { type SerializeCallOptions, type Serializer, serializerOn } from '../../serialize/index.js';
import type { Runtime } from '../boot/runtime.js';
import { RUNTIME } from '../keys.js';

/** Serializes with the app's options where no interceptor runs: `@Res()`, a queue, `server.emit`, a filter. */
@Injectable()
export class FieldsetsService {
  /** @internal */
  readonly serializer: Serializer;

  /** @internal */
  constructor(@Inject(RUNTIME) runtime: Runtime) {
    this.serializer = serializerOn(runtime.engines.replies);
  }

  /** Gives data that is ready for `JSON.stringify`. With no `viewer`, it is what a guest sees. */
  serialize(value: unknown, options?: SerializeCallOptions): Promise<unknown> {
    return this.serializer.serialize(value, options);
  }

  /** Gives the UTF-8 bytes of that data's `JSON.stringify`, in less time. They are the caller's to keep. */
  encode(value: unknown, options?: SerializeCallOptions): Promise<Uint8Array> {
    return this.serializer.encode(value, options);
  }
}
