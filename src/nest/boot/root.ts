// Finds an app's one `Runtime` among its modules. A "root" is a module that `forRoot` or `forRootAsync` made.
import { ApplicationConfig, ModuleRef, type ModulesContainer } from '@nestjs/core';
import { PolicyError } from '../../errors.js';
import { type Class, isPlainObject, remember } from '../../utils.js';
import type { FieldsetsOptions } from '../api/options.js';
import { ROOT, RUNTIME } from '../keys.js';
import type { NestModule } from './handlers.js';
import { differingOptions } from './overruled-options.js';
import { Runtime } from './runtime.js';

/** What marks a root. It is provided as a value, so that it is there even if Nest runs no factory. */
export interface Root {
  /**
   * It makes each root unique. Nest 10 merges modules whose metadata prints alike, and would lose the second's options.
   */
  readonly id: number;
  /** Set by `forRoot`, whose options need no provider. */
  readonly options?: () => FieldsetsOptions;
}

const runtimes = new WeakMap<ModulesContainer, Runtime>();

function provided<T>(module: NestModule | undefined, token: symbol | Class<T>): T | undefined {
  return module?.providers.get(token)?.instance as T | undefined;
}

export function rootsOf(modules: ModulesContainer): NestModule[] {
  return [...modules.values()].filter((module) => module.providers.has(ROOT));
}

const isEmpty = (options: FieldsetsOptions): boolean => isPlainObject(options) && Object.keys(options).length === 0;

/** The options of the first `forRoot` that has any. Nest may not have run its factory yet. */
function firstGivenOptions(modules: ModulesContainer): FieldsetsOptions | undefined {
  return rootsOf(modules)
    .map((root) => provided<Root>(root, ROOT)?.options?.())
    .find((options) => options !== undefined && !isEmpty(options));
}

/**
 * The app's one runtime, which every root shares. A root with no options takes those of the others, and one whose
 * options differ is an error.
 */
export function shareRuntime(
  options: FieldsetsOptions | undefined,
  modules: ModulesContainer & { [RUNTIME]?: Runtime },
  container: ModuleRef | undefined,
  config: ApplicationConfig | undefined,
): Runtime {
  if (options === undefined) {
    throw new PolicyError(
      'The factory of FieldsetsModule.forRootAsync() gave no options. For the defaults, return {}.',
    );
  }
  const isBare = isEmpty(options);
  const own = new Runtime((isBare && firstGivenOptions(modules)) || options, container, config, true);
  if (runtimes.get(modules)?.hasForRoot === false) {
    own.log.warn(
      'FieldsetsModule was loaded lazily, after the routes were set up, so its options hold only for FieldsetsService. ' +
        'Import it in the root module.',
    );
  }
  // It is kept on the container, where our other build finds it too.
  const shared = (modules[RUNTIME] ??= own);
  if (shared === own || isBare) return shared;
  const differing = new Set([
    ...differingOptions(shared.options, own.options),
    ...differingOptions(own.options, shared.options),
  ]);
  if (differing.size === 0) return shared;
  throw new PolicyError(
    `FieldsetsModule is imported more than once, with different options: ${[...differing].join(', ')}. ` +
      'It is global, so call forRoot() or forRootAsync() once, in the root module.',
  );
}

function runtimeOfRoot(root: NestModule, modules: ModulesContainer): Runtime | undefined {
  const made = provided<Runtime>(root, RUNTIME);
  if (made?.hasForRoot) return made;
  const options = provided<Root>(root, ROOT)?.options;
  return options && shareRuntime(options(), modules, provided(root, ModuleRef), provided(root, ApplicationConfig));
}

/** Whether the app has a `forRootAsync` whose factory has not run. */
export function awaitsOptions(modules: ModulesContainer): boolean {
  return !runtimes.has(modules) && rootsOf(modules).some((root) => !runtimeOfRoot(root, modules));
}

/** The runtime of the app's `forRoot`. Only an app that has none gets the default options. */
export function runtimeOf(modules: ModulesContainer): Runtime {
  if (awaitsOptions(modules)) {
    throw new PolicyError(
      'The options of FieldsetsModule.forRootAsync() never arrived. Nest runs no factory at start-up if it injects a ' +
        'request-scoped provider, even through another provider, or if the app is in preview mode. Inject only ' +
        'singletons, and read the request in the option `viewer`. In preview mode, use forRoot().',
    );
  }
  return remember(runtimes, modules, () => {
    const [root] = rootsOf(modules);
    const [first] = modules.values();
    const ofRoot = root && runtimeOfRoot(root, modules);
    return ofRoot ?? new Runtime({}, provided(first, ModuleRef), provided(first, ApplicationConfig));
  });
}
