// Tells the hooks that an app has put on a Mongoose schema from Mongoose's own.

type HooksByEvent = Map<string, { fn: { name: string } }[]>;

/** The part of a schema that holds its hooks. */
export interface HookedSchema {
  s?: { hooks?: { _pres?: HooksByEvent; _posts?: HooksByEvent } };
}

/** Mongoose 9 marks most of its own hooks. Those for sharding and for populated virtuals are also known by name. */
const BUILT_IN_MARK = Symbol.for('mongoose:built-in-middleware');
const BUILT_IN_NAME = /^(sharding\w*PostInit|virtualPreInit)$/;

/** Whether the app has a hook before, or after, an event whose name matches. */
export function hasHook(schema: HookedSchema | undefined, when: 'pre' | 'post', events: RegExp): boolean {
  const byEvent = schema?.s?.hooks?.[when === 'pre' ? '_pres' : '_posts'];
  for (const [event, hooks] of byEvent ?? []) {
    if (events.test(event) && hooks.some(({ fn }) => !(BUILT_IN_MARK in fn) && !BUILT_IN_NAME.test(fn.name)))
      return true;
  }
  return false;
}
