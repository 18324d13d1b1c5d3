import type { Awaitable } from '../../language.js';
import type { Limits, Selection } from '../../selection/index.js';
import type { Job } from '../../serialize/index.js';
import type { Write } from './streams.js';

/** One request on one transport. It only finds the user, the selection and the payload. */
export interface Channel {
  readonly user: unknown;
  /** The client asked for unknown names to be refused. */
  readonly strict: boolean;
  selection(limits: Required<Limits>): Selection;
  /** Tells the client, before the handler runs, what the plan means for it. */
  announce?(plan: Job): void;
  /** The reply turned out to be this viewer's own. */
  keepPersonal?(): void;
  /** Applies `write` to the data in a reply. */
  mapReply(reply: unknown, write: Write): Awaitable<unknown>;
}
