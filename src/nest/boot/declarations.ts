// Finds what `@Serialize` and `@SkipFieldsets` declared, even where other decorators have replaced a method or a class.
import type { PolicyReference, Viewer } from '../../policy/index.js';
import type { Selection } from '../../selection/index.js';
import { type Awaitable, type Class, type Dictionary, isObject, lineage } from '../../utils.js';
import type { PageSettings } from '../api/page-options.js';
import { DECLARATION, metadata } from '../keys.js';
import { methodsOf } from './handlers.js';

export type ReplyAs = (reply: unknown, viewer: Viewer) => Awaitable<Viewer>;

/** What `@Serialize` or `@SkipFieldsets` wrote. */
export interface RouteDeclaration {
  readonly skip?: true;
  readonly policy?: PolicyReference;
  readonly at?: string | readonly string[];
  readonly defaults?: Selection;
  readonly replyAs?: ReplyAs;
  readonly page?: PageSettings;
  readonly param?: string | false;
}

/** The key under which the class has the handler. A wrapping decorator may have lost the function's own name. */
export function methodNameOf(controller: Class, handler: { name: string }): string {
  return methodsOf(controller).find(([, method]) => method === handler)?.[0] ?? handler.name;
}

/** The name of the method that the app wrote. For a whole contract, ts-rest makes a `method_route` for each route. */
function writtenNameOf(name: string, handler: object): string {
  const values = Reflect.getMetadataKeys(handler).map((key: string | symbol) => metadata(key, handler));
  const route = values.find((value): value is Dictionary => isObject(value) && 'appRoute' in value)?.routeKey;
  return typeof route === 'string' ? name.slice(0, -`_${route}`.length) : name;
}

/**
 * Another decorator may put a new function or a Proxy in the place of what `@Serialize` marked, and lose the mark. So
 * the prototype, which stays, has the declaration too: a class's with no key, and a method's under its name.
 */
export function keepOnPrototype(declaration: RouteDeclaration, target: object, key?: string | symbol): void {
  if (key === undefined) Reflect.defineMetadata(DECLARATION, declaration, (target as Class).prototype as object);
  else Reflect.defineMetadata(DECLARATION, declaration, target, key);
}

/** What the handler says itself, whatever its controller says. */
export function ownDeclarationOf(controller: Class, handler: object): RouteDeclaration | undefined {
  const marked = metadata<RouteDeclaration>(DECLARATION, handler);
  if (marked) return marked;
  const name = methodNameOf(controller, handler as { name: string });
  // An override doesn't inherit the declaration of the method that it replaces.
  const owner = lineage(controller).find(({ prototype }) => Object.hasOwn(prototype as object, name));
  if (!owner) return undefined;
  const kept: unknown = Reflect.getOwnMetadata(DECLARATION, owner.prototype as object, writtenNameOf(name, handler));
  return kept as RouteDeclaration | undefined;
}

function ofClass(controller: Class): RouteDeclaration | undefined {
  const holders = lineage(controller).flatMap((type) => [type, type.prototype as object]);
  return holders.map((holder) => Reflect.getOwnMetadata(DECLARATION, holder) as RouteDeclaration).find(Boolean);
}

/** What `@Serialize` and `@SkipFieldsets` say of a handler, on it and on its controller. */
export function declarationOf(controller: Class, handler: object): RouteDeclaration | undefined {
  const own = ownDeclarationOf(controller, handler);
  const inherited = ofClass(controller);
  if (!own || !inherited || own.skip || inherited.skip) return own ?? inherited;
  // A handler with its own policy inherits only `param`. The other options are about the controller's policy.
  const kept = own.policy ? { param: inherited.param } : inherited;
  const given = Object.entries(own).filter(([, value]) => value !== undefined);
  return { ...kept, ...Object.fromEntries(given) };
}
