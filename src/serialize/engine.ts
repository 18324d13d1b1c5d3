import { PolicyError } from '../errors.js';
import {
  Audience,
  AudienceCache,
  compileHierarchy,
  type ExpandRoles,
  type Inject,
  PolicyResolver,
  registryVersion,
  type TransformerReader,
  type Viewer,
} from '../policy/index.js';
import { ObjectKinds } from '../records/index.js';
import { type Limits, resolveLimits } from '../selection/index.js';
import { remember } from '../utils.js';
import { Writers } from './codegen/index.js';
import { checkChoice, compileRedact, type EngineOptions } from './options.js';
import { UnloadedReporter } from './rules/unloaded-reporter.js';
import { SelectionCache } from './selection-cache.js';

export const noInject: Inject = () => {
  throw new PolicyError(
    'A policy called inject(), but there is no container. Import FieldsetsModule.forRoot(), or pass `inject`.',
  );
};

export interface Log {
  warn(message: string): void;
  /** Says where the app's code threw. With no Nest there is nothing to add, as the caller gets the error. */
  error(message: string): void;
}

const CONSOLE: Log = { warn: (message) => console.warn(`nestjs-fieldsets: ${message}`), error: () => undefined };

/** Makes the reader of class-transformer's decorators. That folder is a layer above this one, so it is passed in. */
export interface TransformerReaderFactory {
  /** What the decorators say depends on the viewer's roles, so each audience needs its own reader. */
  readonly perAudience: boolean;
  create(roles: ReadonlySet<string>, redacts: Engine['redacts']): TransformerReader;
}

/** One app's checked options and its caches. Every cache is bounded, whatever clients send. */
export class Engine {
  readonly limits: Required<Limits>;
  readonly redacts: ((key: string) => boolean) | undefined;
  readonly rejectsUnknown: boolean;
  readonly unloaded: UnloadedReporter;
  readonly writers: Writers;
  readonly selections: SelectionCache;
  private readonly expandRoles: ExpandRoles;
  private readonly audiences = new AudienceCache(
    (viewer) => new Audience(viewer, this.expandRoles, this.policiesFor, this.warn),
  );
  private readonly kinds = new WeakMap<PolicyResolver, ObjectKinds>();
  private readonly warned = new Set<string>();
  private sharedPolicies: PolicyResolver | undefined;
  private version = registryVersion();

  constructor(
    options: EngineOptions,
    private readonly transformer: TransformerReaderFactory,
    readonly inject: Inject = noInject,
    readonly log: Log = CONSOLE,
    readonly notFound = (): Error => Object.assign(new Error('Not Found'), { statusCode: 404 }),
  ) {
    checkChoice('unknownFields', options.unknownFields, ['ignore', 'reject']);
    checkChoice('unloaded', options.unloaded, ['warn', 'error']);
    checkChoice('codegen', options.codegen, [true, false]);
    this.limits = resolveLimits(options.limits);
    this.redacts = compileRedact(options.redact);
    this.rejectsUnknown = options.unknownFields === 'reject';
    this.unloaded = new UnloadedReporter(options.unloaded === 'error', log);
    this.writers = new Writers(options.codegen !== false);
    this.selections = new SelectionCache(this.limits);
    this.expandRoles = compileHierarchy(options.hierarchy);
  }

  audienceOf(viewer: Viewer): Audience {
    // A class has been given a policy since the last call. Fieldsets are cached by audience, so dropping the audiences
    // drops every fieldset that could be out of date.
    if (this.version !== registryVersion()) {
      this.version = registryVersion();
      this.sharedPolicies = undefined;
      this.audiences.clear();
    }
    return this.audiences.of(viewer);
  }

  kindsOf({ policies }: Audience): ObjectKinds {
    return this.kinds.get(policies) ?? remember(this.kinds, policies, () => new ObjectKinds(policies));
  }

  /** Logs each message once. */
  readonly warn = (message: string): void => {
    if (!this.warned.has(message)) this.log.warn(message);
    this.warned.add(message);
  };

  private readonly policiesFor = (roles: ReadonlySet<string>): PolicyResolver => {
    const create = (): PolicyResolver => new PolicyResolver(this.transformer.create(roles, this.redacts));
    return this.transformer.perAudience ? create() : (this.sharedPolicies ??= create());
  };
}
