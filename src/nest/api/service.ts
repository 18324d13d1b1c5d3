import { Inject, Injectable } from '@nestjs/common';
import { type SerializeCallOptions, type Serializer, serializerOn } from '../../serialize/index.js';
import type { Runtime } from '../boot/runtime.js';
import { RUNTIME } from '../keys.js';

/**
 * Serializes with the app's options where no interceptor runs: under `@Res()`, in a queue, in an exception filter, or
 * for `server.emit`. `FieldsetsModule.forRoot()` provides it to every module.
 *
 * @example
 * class Exports {
 *   constructor(private readonly fieldsets: FieldsetsService) {}
 *
 *   toRows(users: User[], viewer: Viewer) {
 *     return this.fieldsets.serialize(users, { policy: UserPolicy, viewer });
 *   }
 * }
 */
@Injectable()
export class FieldsetsService {
  /** @internal */
  readonly serializer: Serializer;

  /** @internal */
  constructor(@Inject(RUNTIME) runtime: Runtime) {
    this.serializer = serializerOn(runtime.engines.replies);
  }

  /**
   * Gives data that is ready for `JSON.stringify`. With no `viewer`, it is what a guest sees.
   *
   * @example
   * declare const fieldsets: FieldsetsService;
   * fieldsets.serialize(new User(), { policy: UserPolicy, fields: 'id' }).then(console.log);
   * @throws FieldsError if `fields` is malformed or too large.
   * @throws PolicyError if the value can't be sent safely. The message says why.
   */
  serialize(value: unknown, options?: SerializeCallOptions): Promise<unknown> {
    return this.serializer.serialize(value, options);
  }

  /**
   * Gives the UTF-8 bytes of `JSON.stringify` of what `serialize` would give, in less time. They are yours to keep.
   *
   * @example
   * declare const fieldsets: FieldsetsService;
   * fieldsets.encode([new User()], { policy: UserPolicy }).then((bytes) => console.log(bytes.length));
   * @throws FieldsError or PolicyError, as `serialize` does.
   */
  encode(value: unknown, options?: SerializeCallOptions): Promise<Uint8Array> {
    return this.serializer.encode(value, options);
  }
}
