import {
  type DynamicModule,
  type FactoryProvider,
  Module,
  type ModuleMetadata,
  type Provider,
  type Type,
} from '@nestjs/common';
import { APP_INTERCEPTOR, ApplicationConfig, ModuleRef, ModulesContainer } from '@nestjs/core';
import { PolicyError } from '../../errors.js';
import { audit } from '../boot/audit.js';
import { type Root, rootsOf, runtimeOf, shareRuntime } from '../boot/root.js';
import { ROOT, RUNTIME } from '../keys.js';
import { AppLog } from '../log.js';
import { ForRootInterceptor } from './interceptor.js';
import { type FieldsetsOptions, rejectMisplacedOptions } from './options.js';
import { FieldsetsService } from './service.js';

/**
 * A provider that makes the options, for `forRootAsync`'s `useClass` or `useExisting`.
 *
 * @example
 * class FieldsetsConfig implements FieldsetsOptionsFactory {
 *   createFieldsetsOptions(): FieldsetsOptions {
 *     return { strict: true };
 *   }
 * }
 */
export interface FieldsetsOptionsFactory {
  /** Gives the app's options. It is called once, at boot. */
  createFieldsetsOptions(): FieldsetsOptions | Promise<FieldsetsOptions>;
}

/** What `FieldsetsModule.forRootAsync` takes. Give one of `useFactory`, `useClass` and `useExisting`. */
export interface FieldsetsAsyncOptions {
  /** The modules that export what the factory needs. */
  imports?: ModuleMetadata['imports'];
  /** The providers that `useFactory` gets as its arguments. None may be request-scoped. */
  inject?: FactoryProvider['inject'];
  /** Gives the app's options. It is called once, at boot. */
  useFactory?: (...providers: never[]) => FieldsetsOptions | Promise<FieldsetsOptions>;
  /** A class that makes the options. The module creates an instance of its own. */
  useClass?: Type<FieldsetsOptionsFactory>;
  /** A provider that makes the options, from one of the `imports` or from a global module. */
  useExisting?: Type<FieldsetsOptionsFactory>;
}

const OPTIONS = Symbol('FieldsetsOptions');

const PROVIDERS: Provider[] = [
  FieldsetsService,
  { provide: RUNTIME, inject: [OPTIONS, ModulesContainer, ModuleRef, ApplicationConfig], useFactory: shareRuntime },
  { provide: APP_INTERCEPTOR, useClass: ForRootInterceptor },
  {
    provide: Symbol('FieldsetsAudit'),
    // It doesn't inject the runtime, so that it runs even where that was never made.
    inject: [ModulesContainer],
    // It runs in `onModuleInit`, so that it sees what `useGlobalInterceptors` added.
    useFactory: (modules: ModulesContainer) => ({ onModuleInit: () => audit(modules, runtimeOf(modules)) }),
  },
];

function optionProviders({ useFactory, inject, useClass, useExisting }: FieldsetsAsyncOptions): Provider[] {
  if (useFactory) return [{ provide: OPTIONS, useFactory: useFactory as FactoryProvider['useFactory'], inject }];
  const factory = useClass ?? useExisting;
  if (!factory)
    throw new PolicyError('FieldsetsModule.forRootAsync() needs one of useFactory, useClass and useExisting.');
  const create = (provider: FieldsetsOptionsFactory): unknown => provider.createFieldsetsOptions();
  return [...(useClass ? [useClass] : []), { provide: OPTIONS, useFactory: create, inject: [factory] }];
}

/** `imports: [FieldsetsModule]` binds nothing. It is harmless only in an app that calls `forRoot` elsewhere. */
const BARE_IMPORT_CHECK: Provider = {
  provide: Symbol('FieldsetsBareImportCheck'),
  inject: [ModulesContainer],
  useFactory(modules: ModulesContainer): null {
    if (rootsOf(modules).length === 0) {
      new AppLog().warn(
        'FieldsetsModule is imported without forRoot(), so routes with no @Serialize() are not filtered. ' +
          'Import FieldsetsModule.forRoot() in the root module.',
      );
    }
    return null;
  },
};

let roots = 0;

function rootModule(source: FieldsetsAsyncOptions, options?: Root['options']): DynamicModule {
  const root: Root = { id: ++roots, options };
  return {
    module: FieldsetsModule,
    global: true,
    imports: source.imports,
    providers: [{ provide: ROOT, useValue: root }, ...optionProviders(source), ...PROVIDERS],
    exports: [FieldsetsService, RUNTIME],
  };
}

/**
 * Filters the replies of every route, gateway and message handler, provides `FieldsetsService` to all modules, and
 * audits the app when it starts. Import it once, in the root module, with `forRoot` or `forRootAsync`.
 *
 * @example
 * const imports = [FieldsetsModule.forRoot()];
 */
@Module({ providers: [BARE_IMPORT_CHECK] })
export class FieldsetsModule {
  /**
   * Sets the library up with options that need no provider.
   *
   * @example
   * FieldsetsModule.forRoot({ hierarchy: { admin: ['editor'] }, strict: true });
   * @throws PolicyError at boot, if an option is unknown or malformed, if another import has different options, or if
   * the audit finds a set-up that would leak.
   */
  static forRoot(options: FieldsetsOptions = {}): DynamicModule {
    const useFactory = (): FieldsetsOptions => options;
    return rootModule({ useFactory }, useFactory);
  }

  /**
   * Sets the library up with options that come from a factory or a provider.
   *
   * @example
   * FieldsetsModule.forRootAsync({ useFactory: async () => ({ redact: ['password'] }) });
   * @throws PolicyError as `forRoot` does, and if the factory returns nothing or depends on a request-scoped provider.
   */
  static forRootAsync(options: FieldsetsAsyncOptions): DynamicModule {
    rejectMisplacedOptions(options, 'Return it from the factory of FieldsetsModule.forRootAsync().');
    return rootModule(options);
  }
}
