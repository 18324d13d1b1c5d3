import { PolicyError } from '../errors.js';
import { remember } from '../utils.js';
import {
  Audience,
  audienceKey,
  PolicyResolver,
  compileHierarchy,
  type ExpandRoles,
  type TransformerReader,
  type Hierarchy,
  type Inject,
  registryVersion,
  type Viewer,
} from '../policy/index.js';
import { type Limits, resolveLimits } from '../selection/index.js';
import { ObjectKinds } from '../records/index.js';
import { UnloadedReporter } from './rules/unloaded-reporter.js';
import { SelectionCache } from './selection-cache.js';
import { Writers } from './codegen/index.js';

/** The options that `createSerializer` and `FieldsetsModule` share. */
export interface EngineOptions {
  /** `{ admin: ['editor'] }` gives an admin all that an editor has, transitively. */
  hierarchy?: Hierarchy;
  limits?: Limits;
  /** Keys to drop from all undeclared data. */
  redact?: readonly (string | RegExp)[];
  /** What to do about a selected name that is unknown or forbidden. Default `'ignore'`. */
  unknownFields?: 'ignore' | 'reject';
  /**
   * What to do when a rule reads something that the query didn't load. `'warn'` logs it once for each policy and path.
   * `'error'` fails the response with a `PolicyError`, which suits SQL databases, where a loaded column is never absent.
   *
   * @default 'warn'
   */
  unloaded?: 'warn' | 'error';
  /** `false` uses the interpreter, as a runtime that forbids code generation does by itself. */
  codegen?: boolean;
}

export const ENGINE_OPTIONS = ['hierarchy', 'limits', 'redact', 'unknownFields', 'unloaded', 'codegen'];

export function checkChoice(option: string, value: unknown, choices: readonly unknown[]): void {
  if (value === undefined || choices.includes(value)) return;
  throw new PolicyError(
    `The option \`${option}\` must be one of ${choices.map((choice) => JSON.stringify(choice)).join(', ')}.`,
  );
}

function compileRedact(redact: unknown = []): ((key: string) => boolean) | undefined {
  const isPattern = (entry: unknown): entry is RegExp => Object.prototype.toString.call(entry) === '[object RegExp]';
  if (!Array.isArray(redact) || !redact.every((entry) => typeof entry === 'string' || isPattern(entry))) {
    throw new PolicyError("The option `redact` must be a list of names and patterns, such as ['password', /token$/i].");
  }
  if (redact.length === 0) return undefined;
  const names = new Set<unknown>(redact);
  // With the g or y flag, a pattern would skip every other match.
  const patterns = redact.filter(isPattern).map(({ source, flags }) => new RegExp(source, flags.replace(/[gy]/g, '')));
  return (key) => names.has(key) || patterns.some((pattern) => pattern.test(key));
}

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

/** Makes the reader of another library's decorators. */
export interface TransformerReaderFactory {
  /** What they say depends on the viewer's roles. */
  readonly perAudience: boolean;
  create(roles: ReadonlySet<string>, redacts: Engine['redacts']): TransformerReader;
}

/** Role sets come from the app and are few. Should they not be, the cache starts again. */
const MAX_AUDIENCES = 500;

/** Checked options, and the caches that they allow. None of these grows with what clients send. */
export class Engine {
  readonly limits: Required<Limits>;
  readonly redacts: ((key: string) => boolean) | undefined;
  readonly rejectsUnknown: boolean;
  readonly unloaded: UnloadedReporter;
  readonly writers: Writers;
  readonly selections: SelectionCache;
  private readonly expand: ExpandRoles;
  private readonly audiences = new Map<string, Audience>();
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
    this.expand = compileHierarchy(options.hierarchy);
  }

  audienceOf(viewer: Viewer): Audience {
    if (this.version !== registryVersion() || this.audiences.size > MAX_AUDIENCES) {
      if (this.version !== registryVersion()) this.sharedPolicies = undefined;
      this.version = registryVersion();
      this.audiences.clear();
    }
    const key = audienceKey(viewer);
    return (
      this.audiences.get(key) ??
      remember(this.audiences, key, () => new Audience(viewer, this.expand, this.policiesFor, this.warn))
    );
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
