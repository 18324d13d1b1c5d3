import {
  type DynamicModule,
  type FactoryProvider,
  Module,
  type ModuleMetadata,
  type Provider,
  type Type,
} from '@nestjs/common';
import { APP_INTERCEPTOR, ApplicationConfig, ModuleRef, ModulesContainer } from '@nestjs/core';
import { PolicyError } from '../errors.js';
import { audit } from './audit/audit.js';
import { ModuleInterceptor } from './interceptor.js';
import { RUNTIME } from './keys.js';
import type { FieldsetsOptions } from './options.js';
import { Runtime } from './runtime.js';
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
  {
    provide: RUNTIME,
    inject: [OPTIONS, ModuleRef, ApplicationConfig],
    useFactory: (options: FieldsetsOptions, container: ModuleRef, config: ApplicationConfig) =>
      new Runtime(options, container, config, true),
  },
  { provide: APP_INTERCEPTOR, useClass: ModuleInterceptor },
  {
    provide: Symbol('FieldsetsAudit'),
    inject: [RUNTIME, ModulesContainer],
    // As late as this, so that it sees what `useGlobalInterceptors` added.
    useFactory: (runtime: Runtime, modules: ModulesContainer) => ({ onModuleInit: () => audit(modules, runtime) }),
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

/** Binds the interceptor globally, provides `FieldsetsService`, and audits the app when it starts. */
@Module({})
export class FieldsetsModule {
  static forRoot(options: FieldsetsOptions = {}): DynamicModule {
    return this.forRootAsync({ useFactory: () => options });
  }

  static forRootAsync(options: FieldsetsAsyncOptions): DynamicModule {
    return {
      module: FieldsetsModule,
      global: true,
      imports: options.imports,
      providers: [...optionProviders(options), ...PROVIDERS],
      exports: [FieldsetsService, RUNTIME],
    };
  }
}
