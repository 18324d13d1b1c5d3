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
import { keepOnPrototype, type RouteDeclaration } from '../boot/declarations.js';
import { installHook } from '../chain/hook.js';
import { DECLARATION } from '../keys.js';
import { parseDefaults } from './defaults-option.js';
import { SerializeInterceptor } from './interceptor.js';
import { checkParam } from './options.js';
import { PAGE_ITEMS, type PageOptions, readPageOptions } from './page-options.js';

/**
 * What `@Serialize` takes beside the policy.
 *
 * @example
 * const options: SerializeRouteOptions = { at: 'data', defaults: 'id,name' };
 */
export interface SerializeRouteOptions {
  /**
   * The dotted path of the records inside an envelope, such as `'page.items'`. The selection starts at the records.
   * `'0'` serves `[rows, count]`. In a list of paths the first that exists is used, and `''` is the root.
   *
   * @default ''
   * @example
   * Serialize(UserPolicy, { at: ['data', ''] });
   * @throws PolicyError on a request whose reply has none of the paths.
   */
  at?: string | readonly string[];
  /**
   * A selection that replaces the records' default fields on this route. Clients can still name the others.
   *
   * @example
   * Serialize(ArticlePolicy, { defaults: 'title,author{name}' });
   * @throws PolicyError if it is malformed, and at boot if it has a name that is no field.
   */
  defaults?: string;
  /**
   * Says whom the reply is written for, instead of the caller, as a sign-up or a login needs. It gets the handler's
   * value and the caller's viewer, and may be async. Such a route is never cached.
   *
   * @example
   * Serialize(UserPolicy, { replyAs: (user: User) => ({ id: user.id, roles: [] }) });
   */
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
  /**
   * Another name for the selection's parameter on this route, or `false` for none.
   *
   * @default the module's `param`, which is 'fields' unless it is set
   */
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

/**
 * Declares what a handler, or each handler of a controller, returns: a record of the policy, or a collection or a
 * stream of them. The records may be plain rows. Each viewer is sent what the policy allows, narrowed by `?fields=`.
 *
 * @param policy a policy from `definePolicy`, or a class that has one
 * @example
 * class UsersController {
 *   constructor(private readonly users: Repository<User>) {}
 *
 *   @Get()
 *   @Serialize(UserPolicy)
 *   list() {
 *     return this.users.find();
 *   }
 * }
 * @throws PolicyError if the policy is undefined, as after a circular import, or if an option is unknown or malformed.
 */
export function Serialize(policy: PolicyLike, options?: SerializeRouteOptions): ClassDecorator & MethodDecorator;
/**
 * Keeps the controller's policy, and adds to its options. If the controller has no policy, it says that the route has
 * none on purpose, which satisfies `strict`.
 *
 * @example
 * class UsersController {
 *   @Get()
 *   @Serialize({ at: 'users' })
 *   list() {
 *     return { users: [new User()], total: 1 };
 *   }
 * }
 * @throws PolicyError if an option is unknown or malformed.
 */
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

/**
 * Leaves a handler or a controller alone. No policy applies to its replies, not even that of an instance's class, and
 * `?fields=` stays in its query.
 *
 * @example
 * class HealthController {
 *   @Get('health')
 *   @SkipFieldsets()
 *   health() {
 *     return { status: 'ok' };
 *   }
 * }
 * @throws PolicyError if the same handler or class has `@Serialize` too.
 */
export function SkipFieldsets(): ClassDecorator & MethodDecorator {
  return declare({ skip: true });
}
