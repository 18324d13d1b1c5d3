import type { Observable } from 'rxjs';
import type { Awaitable } from '../../utils.js';
import type { PageRequest } from '../../fieldset/index.js';
import type { Selection } from '../../selection/index.js';
import type { Engine, ResponseContext } from '../../serialize/index.js';

export type Write = (value: unknown) => Awaitable<unknown>;

/** What `write` gives for a record that the viewer may not see at all. Each transport has its own way of saying so. */
export const HIDDEN = Object.freeze({});

/** What one link does to the data in a reply. */
export interface ReplyHandlers {
  /** The route's job, by which the parts of a reply can be told apart. */
  readonly response: ResponseContext;
  /** Whether `write` applies the route's policy and the selection. */
  readonly selects: () => boolean;
  readonly write: Write;
  /** For what stands around the data in a message. The route's policy and the selection don't apply to it. */
  readonly writeEnvelope: Write;
  /** Gives the JSON text of what `write` would give, where nothing of ours needs the data. */
  readonly encode?: Write;
  /** For an error that a stream gives after the reply has been passed on. */
  readonly writeError: Write;
  /** An interceptor may have put the handler's stream inside an object. */
  readonly afterOthers: boolean;
}

/** One request on one transport. It only finds the user, the selection and the payload. */
export interface Channel {
  /** As it is now: middleware, a guard or an interceptor may set it at any time. */
  readonly user: unknown;
  /** The client asked for unknown names to be refused. */
  readonly strict: boolean;
  selection(engine: Engine): Selection;
  /** What the client asks of a route that has the `page` option. */
  page?(response: ResponseContext): PageRequest | undefined;
  /** Tells the client, before the handler runs, which of its names were ignored. */
  reportUnknown?(response: ResponseContext): void;
  /** Says whom the answer may be shared with. It may be called again, as other code can overwrite what it set. */
  label?(personal: boolean): void;
  mapReply(reply: unknown, handlers: ReplyHandlers): Awaitable<unknown>;
  /** Takes what `mapReply` gave for a treatment with `encode`, in the order of delivery. */
  sendEncoded?(replies: Observable<unknown>): Observable<unknown>;
}
