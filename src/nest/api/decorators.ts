import { UseInterceptors } from '@nestjs/common';
import { hasTransformerDecorators } from '../../class-transformer/index.js';
import { PolicyError, rejectUnknownOptions } from '../../errors.js';
import {
  checkReference,
  isPolicy,
  declaredPolicyOf,
  type PolicyLike,
  undeclaredClass,
  type Viewer,
} from '../../policy/index.js';
import { splitPaths } from '../../serialize/index.js';
import { isPlainObject } from '../../utils.js';
import { keepOnPrototype } from '../boot/declarations.js';
import type { RouteDeclaration } from '../boot/route.js';
import { installHook } from '../chain/hook.js';
import { DECLARATION } from '../keys.js';
import { parseDefaults } from './defaults-option.js';
import { SerializeInterceptor } from './interceptor.js';
import { checkParam } from './options.js';
import { PAGE_ITEMS, type PageOptions, readPageOptions } from './page-options.js';

/** What `@Serialize` takes beside the policy. */
export interface SerializeRouteOptions {
  /**
   * The dotted path of the records inside an envelope. The selection is relative to them. `'0'` serves
   * `[rows, count]`. In a list of paths the first that exists wins, and `''` is the root.
   */
  at?: string | readonly string[];
  /** A selection that stands in for the records' default fields on this route. Clients can still name the others. */
  defaults?: string;
  /** Whom the reply is written for, in place of the caller, as a sign-up or a login needs. */
  replyAs?(reply: unknown, viewer: Viewer): Viewer | Promise<Viewer>;
  /**
   * Lets clients filter, sort and page the records with `filter[…]`, `sort`, `limit` and `offset`. The handler
   * returns what `findPage` gives, so the records are at `items`. With `true`, clients get only `limit` and `offset`.
   *
   * @example
   * Serialize(ArticlePolicy, { page: { sort: ['title'], filter: ['title'], defaultSort: 'title' } });
   * @throws PolicyError beside `at` or `replyAs`, and at boot if a listed path can't go into a query.
   */
  page?: true | PageOptions;
  /** Another name for the selection's parameter, or `false` for none. */
  param?: string | false;
}

function declare(declaration: RouteDeclaration): ClassDecorator & MethodDecorator {
  return (target: object, key?: string | symbol, descriptor?: PropertyDescriptor): void => {
    const holder = (descriptor?.value ?? target) as { name: string };
    if (Reflect.hasOwnMetadata(DECLARATION, holder)) {
      throw new PolicyError(`${holder.name} has more than one of @Serialize() and @SkipFieldsets(). Keep one.`);
    }
    Reflect.defineMetadata(DECLARATION, declaration, holder);
    if (declaration.skip) return;
    keepOnPrototype(declaration, target, key);
    // The hook must be installed even if another decorator drops the metadata of the interceptor below.
    installHook();
    UseInterceptors(SerializeInterceptor)(target, key as string, descriptor as PropertyDescriptor);
  };
}

function routePolicy(given: unknown): RouteDeclaration['policy'] {
  const policy = checkReference(
    '@Serialize()',
    given,
    'Give it a policy or a class that is defined before the controller.',
  );
  if (typeof policy !== 'function') return policy;
  if (!policy.prototype) throw new PolicyError('@Serialize() takes no thunk. Give it the policy or the class itself.');
  if (declaredPolicyOf(policy) || hasTransformerDecorators(policy)) return policy;
  throw undeclaredClass(policy);
}

/** Declares what a handler, or each handler of a controller, returns: a record, a collection or a stream of them. */
export function Serialize(policy: PolicyLike, options?: SerializeRouteOptions): ClassDecorator & MethodDecorator;
/** Keeps the controller's policy, or else leaves the route undeclared on purpose. */
export function Serialize(options?: SerializeRouteOptions): ClassDecorator & MethodDecorator;
export function Serialize(...given: unknown[]): ClassDecorator & MethodDecorator {
  const [first, second] = given;
  const hasPolicy = given.length > 0 && (isPolicy(first) || !isPlainObject(first));
  const policy = hasPolicy ? routePolicy(first) : undefined;
  const options = ((hasPolicy ? second : first) ?? {}) as SerializeRouteOptions;
  rejectUnknownOptions('@Serialize()', options, ['at', 'param', 'defaults', 'replyAs', 'page']);
  splitPaths(options.at);
  checkParam(options.param);
  if (options.replyAs !== undefined && typeof options.replyAs !== 'function') {
    throw new PolicyError('The option `replyAs` must be a function, such as (user) => ({ id: user.id, roles: [] }).');
  }
  const page = readPageOptions(options.page);
  if (page && (options.at !== undefined || options.replyAs)) {
    const rival = options.replyAs ? 'replyAs' : 'at';
    throw new PolicyError(`@Serialize() has both \`page\` and \`${rival}\`. Keep one of them.`);
  }
  const at = page ? PAGE_ITEMS : options.at;
  return declare({ ...options, policy, at, page, defaults: parseDefaults(options.defaults) });
}

/** Leaves a handler or a controller alone: no policy, no selection. */
export function SkipFieldsets(): ClassDecorator & MethodDecorator {
  return declare({ skip: true });
}
