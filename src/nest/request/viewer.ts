import { randomUUID } from 'node:crypto';
import type { ExecutionContext } from '@nestjs/common';
import { checkViewer, GUEST, type Viewer, viewerOfUser } from '../../policy/index.js';
import { andThen, type Awaitable, isPlainObject } from '../../utils.js';
import type { FieldsetsOptions } from '../api/options.js';
import type { AppLog } from '../log.js';

// It doesn't quote the role, which is the user's data.
const UNREADABLE_ROLE =
  "A user has a role that can't be read, so it grants nothing. A role is a string, a number or an object with a `name`, " +
  'and `rolesIn` is a plain object of roles by id. Load the name with the role, or map the user with `fromUser`.';

/** Who is asking, on any transport. `user` is what a guard or a handshake found. */
export function readViewer(
  context: ExecutionContext,
  user: unknown,
  options: FieldsetsOptions,
  log: AppLog,
): Awaitable<Viewer> {
  if (options.viewer) return andThen(options.viewer(context), checkViewer);
  if (!user) return GUEST;
  if (!options.fromUser) return viewerOfUser(user, () => log.warn(UNREADABLE_ROLE));
  return andThen(options.fromUser(user), (given) => {
    const viewer = checkViewer(given);
    // With neither an id nor the user, it would pass for a guest.
    return isPlainObject(given) && !('user' in viewer) ? { ...viewer, user } : viewer;
  });
}

const ID_OF_NO_RECORD = randomUUID();

/**
 * The caller of a route with `replyAs` may turn out to own the reply. An id keeps an owner's fields in the fieldset.
 */
export function asPossibleOwner(viewer: Viewer): Viewer {
  return { ...viewer, id: viewer.id ?? ID_OF_NO_RECORD };
}

export function warnOfLateUser(routeName: string, log: AppLog): void {
  log.warn(
    `On ${routeName}, the user was set after the viewer had been read, so the reply was written for a guest. ` +
      "Set it in a guard or in middleware. On a login route, use @Serialize's `replyAs`.",
    'late user',
  );
}
