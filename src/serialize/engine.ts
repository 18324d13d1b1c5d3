import { Lens } from '../fieldset/scope.js';
import { remember } from '../language.js';
import { Audience, isSignedIn } from '../policy/audience.js';
import { Catalog } from '../policy/catalog.js';
import type { Inject } from '../policy/context.js';
import type { Dialect } from '../policy/dialect.js';
import { compileHierarchy, type ExpandRoles } from '../policy/hierarchy.js';
import { registryVersion } from '../policy/registry.js';
import { idText, type Viewer } from '../policy/viewer.js';
import { type Limits, resolveLimits } from '../selection/limits.js';
import { canGenerateCode } from './compile.js';
import { Kinds } from './kinds.js';
import { checkChoice, compileRedact, type EngineOptions, noInject } from './options.js';

/** Makes the dialect that an engine reads classes with. */
export interface DialectSource {
  /** The dialect depends on the viewer's roles. */
  readonly perAudience: boolean;
  create(roles: ReadonlySet<string>, redacts: Engine['redacts']): Dialect;
}

/** What is worked out once for all the viewers with the same roles. */
export interface Outlook {
  readonly lens: Lens;
  readonly kinds: Kinds;
}

/** Role sets come from the app and are few. Should they not be, the cache starts again. */
const MAX_OUTLOOKS = 500;

/** Checked options, and the caches that they allow. None of these grows with what clients send. */
export class Engine {
  readonly limits: Required<Limits>;
  readonly redacts: ((key: string) => boolean) | undefined;
  readonly rejectsUnknown: boolean;
  readonly codegen: boolean;
  private readonly expand: ExpandRoles;
  private readonly outlooks = new Map<string, Outlook>();
  private sharedKinds: Kinds | undefined;
  private version = registryVersion();

  constructor(
    options: EngineOptions,
    private readonly dialects: DialectSource,
    readonly inject: Inject = noInject,
  ) {
    checkChoice('unknownFields', options.unknownFields, ['ignore', 'reject']);
    checkChoice('codegen', options.codegen, [true, false]);
    this.limits = resolveLimits(options.limits);
    this.redacts = compileRedact(options.redact);
    this.rejectsUnknown = options.unknownFields === 'reject';
    this.codegen = options.codegen !== false && canGenerateCode();
    this.expand = compileHierarchy(options.hierarchy);
  }

  outlook(viewer: Viewer): Outlook {
    if (this.version !== registryVersion()) {
      this.version = registryVersion();
      this.sharedKinds = undefined;
      this.outlooks.clear();
    }
    const hasId = idText(viewer.id) !== undefined;
    const signedIn = hasId || isSignedIn(viewer);
    let key = hasId ? 'i' : signedIn ? 'u' : 'g';
    for (const role of viewer.roles) key += `${String(role).length}:${role}`;

    if (this.outlooks.size > MAX_OUTLOOKS) this.outlooks.clear();
    return remember(this.outlooks, key, () => {
      const roles = this.expand(viewer.roles);
      const kinds = this.kindsFor(roles);
      return { kinds, lens: new Lens(kinds.catalog, new Audience(roles, signedIn, hasId)) };
    });
  }

  private kindsFor(roles: ReadonlySet<string>): Kinds {
    const create = (): Kinds => new Kinds(new Catalog(this.dialects.create(roles, this.redacts)));
    return this.dialects.perAudience ? create() : (this.sharedKinds ??= create());
  }
}
