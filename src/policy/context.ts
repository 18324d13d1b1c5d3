import type { Class } from '../utils.js';
import type { RoleName } from './roles.js';
import type { Viewer } from './viewer.js';

/**
 * What a response will hold: the client's selection, narrowed to what the viewer may see. `@Fields()` gives it to a
 * handler. Paths are dotted and use public names.
 *
 * @example
 * class UsersController {
 *   constructor(private readonly users: Repository<User>) {}
 *
 *   @Get()
 *   @Serialize(UserPolicy)
 *   list(@Fields() fields: Fieldset) {
 *     return this.users.find({ relations: { articles: fields.has('articles') } });
 *   }
 * }
 */
export abstract class Fieldset {
  /**
   * Whether the path will be sent, on some records at least.
   *
   * @example
   * const relationsFor = (fields: Fieldset) => (fields.has('articles.title') ? ['articles'] : []);
   */
  abstract has(path: string): boolean;
  /**
   * The fieldset below a path. It is empty if the path won't be sent.
   *
   * @example
   * const articlePaths = (fields: Fieldset) => fields.at('articles').paths;
   */
  abstract at(path: string): Fieldset;
  /**
   * Whether the viewer may see the path's true value on every record, selected or not. Ask it before you sort or filter
   * by a path that a client named.
   *
   * @param values What the query's own `where` fixes, such as `{ orgId }`. The answer is then for those records only.
   * @example
   * function checkSort(fields: Fieldset, sort: string, orgId: number) {
   *   if (!fields.allows(sort, { orgId })) throw new BadRequestException('Unknown sort');
   * }
   */
  abstract allows(path: string, values?: object): boolean;
  /** The paths of the values that will be sent. A relation that leads back to an earlier policy is followed only if the client names it. */
  abstract readonly paths: readonly string[];
  /** The same paths as the text of a selection, such as `id,author{name}`. */
  abstract toString(): string;
}

/** Gives the singleton provider that has this class or token. */
export type Inject = <T = unknown>(token: Class<T> | string | symbol) => T;

/**
 * The second argument of a function rule, `get`, `batch` and `otherwise`. It can be destructured.
 *
 * @example
 * definePolicy<User>({
 *   name: 'user',
 *   fields: { isMe: { get: (user, { viewer }) => user.id === viewer.id, needs: ['id'] } },
 * });
 */
export interface FieldContext {
  /** Who is looking. */
  readonly viewer: Viewer;
  /** The field's public name. It is empty in a rule for whole records, and for a `Serializable`. */
  readonly field: string;
  /** What the client selected inside this field. */
  readonly fields: Fieldset;
  /**
   * Gives a singleton provider.
   *
   * @example
   * const followers: FieldOptions<User> = { batch: (users, { inject }) => inject(Follows).countFor(users) };
   */
  readonly inject: Inject;
  /** Whether the viewer has this role, or one above it in the hierarchy. It ignores `rolesIn`. */
  readonly hasRole: (role: RoleName) => boolean;
  /**
   * Calls `make` once for each key in a response, and gives that result every time, so that many records can share one
   * query.
   *
   * @example
   * const readAt: FieldOptions<User> = { get: (_, { once }) => once('now', () => new Date()), needs: [] };
   */
  readonly once: <T>(key: unknown, make: () => T) => T;
}
