// What a transport must provide. http/ has the channel of HTTP, and messages.ts those of gateways and microservices. A
// new one is chosen in `openChannel`, in request/exchange.ts, and the architecture page lists what else it needs. No
// channel decides what a viewer may see.
import type { Observable } from 'rxjs';
import type { PageRequest } from '../../fieldset/index.js';
import type { Selection } from '../../selection/index.js';
import type { Engine, ResponseContext } from '../../serialize/index.js';
import type { Awaitable } from '../../utils.js';

export type Write = (value: unknown) => Awaitable<unknown>;

/** What `write` gives for a record that the viewer may not see at all. Each transport has its own way of saying so. */
export const HIDDEN = Object.freeze({});

/** What a channel calls to have the parts of a reply written by one step. */
export interface ReplyCallbacks {
  /** Has the route's policy, by which a channel can tell a record from the message around it. */
  readonly response: ResponseContext;
  /** Whether `write` applies the route's policy and the selection. */
  readonly selects: () => boolean;
  readonly write: Write;
  /**
   * For the keys of a message beside its data, such as a Kafka message's `key` and `headers`. The
   * route's policy and the selection don't apply to them.
   */
  readonly writeMessageKeys: Write;
  /** Gives the JSON of what `write` would give, where nothing of ours needs the data. */
  readonly encode?: Write;
  /** For an error that a stream gives after the reply has been passed on. */
  readonly writeError: Write;
  /** Another interceptor has had the reply, and may have put the handler's stream inside an object. */
  readonly afterOthers: boolean;
}

/** One request on one transport. It only finds the user, the selection and the payload. */
export interface Channel {
  /** The signed-in user as of now. Middleware, a guard or an interceptor may set it at any time. */
  readonly user: unknown;
  /** The client asked for unknown names to be refused. */
  readonly strict: boolean;
  selection(engine: Engine): Selection;
  /** What the client asks of a route that has the `page` option. */
  page?(response: ResponseContext): PageRequest | undefined;
  /** Tells the client, before the handler runs, which of its names were ignored. */
  reportUnknown?(response: ResponseContext): void;
  /**
   * Tells caches whether the response depends on the viewer. It is called often, as other code can overwrite headers.
   */
  setCacheHeaders?(personal: boolean): void;
  /** Finds the data in a reply, has the callbacks write it, and gives what the transport is to send. */
  mapReply(reply: unknown, callbacks: ReplyCallbacks): Awaitable<unknown>;
  /** Gets the replies that `mapReply` made with `encode`, in their order, and readies them for the platform. */
  sendEncoded?(replies: Observable<unknown>): Observable<unknown>;
}
