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

/** A provider for `useClass` or `useExisting`. */
export interface FieldsetsOptionsFactory {
  createFieldsetsOptions(): FieldsetsOptions | Promise<FieldsetsOptions>;
}

/** What `FieldsetsModule.forRootAsync` takes. Give one of `useFactory`, `useClass` and `useExisting`. */
export interface FieldsetsAsyncOptions {
  imports?: ModuleMetadata['imports'];
  inject?: FactoryProvider['inject'];
  useFactory?: (...providers: never[]) => FieldsetsOptions | Promise<FieldsetsOptions>;
  useClass?: Type<FieldsetsOptionsFactory>;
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

/** Binds the interceptor globally, provides `FieldsetsService`, and audits the app when it starts. */
@Module({ providers: [BARE_IMPORT_CHECK] })
export class FieldsetsModule {
  /** Import it once. A second import with different options stops the boot with a `PolicyError`. */
  static forRoot(options: FieldsetsOptions = {}): DynamicModule {
    const useFactory = (): FieldsetsOptions => options;
    return rootModule({ useFactory }, useFactory);
  }

  /** Takes the options from providers. If one of those is request-scoped, the boot stops with a `PolicyError`. */
  static forRootAsync(options: FieldsetsAsyncOptions): DynamicModule {
    rejectMisplacedOptions(options, 'Return it from the factory of FieldsetsModule.forRootAsync().');
    return rootModule(options);
  }
}
