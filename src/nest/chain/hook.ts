// Nest has no public way to see all the interceptors of a handler, or to run at both ends of them. So this file wraps
// the one method by which every transport collects them. Three words are used throughout this folder:
//
// - A chain is a handler's interceptors as the app bound them, outermost first.
// - Each has a kind, which says what it is to us (kinds.ts).
// - Steps are what runs instead of the chain (steps.ts). arrange.ts decides on them, and run-steps.ts runs them.
import type { ExecutionContext, NestInterceptor } from '@nestjs/common';
import type { ModulesContainer } from '@nestjs/core';
import { ExecutionContextHost } from '@nestjs/core/helpers/execution-context-host.js';
import { InterceptorsConsumer } from '@nestjs/core/interceptors/interceptors-consumer.js';
import { InterceptorsContextCreator } from '@nestjs/core/interceptors/interceptors-context-creator.js';
import { PolicyError } from '../../errors.js';
import { type Class, type Dictionary, remember } from '../../utils.js';
import { declarationOf } from '../boot/declarations.js';
import { isResolver, methodsOf } from '../boot/handlers.js';
import { awaitsOptions, runtimeOf } from '../boot/root.js';
import type { Route } from '../boot/route.js';
import { givenRuntime, Runtime } from '../boot/runtime.js';
import { STEP } from '../keys.js';
import { areAlike, ownKindOf } from './kinds.js';
import { type Replies, interceptorsFor } from './run-steps.js';

type Callback = (...args: unknown[]) => unknown;

/** The parts of Nest's `InterceptorsContextCreator` that the hook uses. */
interface Creator {
  readonly container: { getModules(): ModulesContainer };
  create(this: Creator, instance: Dictionary, callback: Callback, ...rest: unknown[]): NestInterceptor[];
}

interface Arranged {
  readonly chain: readonly NestInterceptor[];
  /** Null where the chain is to stay as it is. */
  readonly ours: { readonly runtime: Runtime; readonly route: Route } | null;
}

/**
 * Results are kept, because Nest builds the chain of a request-scoped handler anew for each request. They are kept by
 * creator, as each transport's server has its own, and then by controller and method.
 */
const arrangedChains = new WeakMap<Creator, WeakMap<Class, WeakMap<object, Arranged>>>();

/** The app's options, or else those of the outermost interceptor that was given any. */
function runtimeFor(modules: ModulesContainer, chain: readonly NestInterceptor[]): Runtime {
  const ofApp = runtimeOf(modules);
  return givenRuntime(ofApp, chain) ?? ofApp;
}

function checkResolver(resolver: Class, method: Callback, runtime: Runtime): void {
  const name = `${resolver.name}.${method.name}`;
  const declaration = declarationOf(resolver, method);
  if (declaration?.page) throw new PolicyError(`${name} has the option \`page\`, but is no HTTP route.`);
  // Under `forRoot`, FieldsetsGraphQLModule gives this warning.
  if (!declaration?.policy || runtime.hasForRoot) return;
  runtime.log.warn(
    `@Serialize() has no effect on a resolver, so its policy is not applied to ${name}. ` +
      "Import FieldsetsGraphQLModule, and give the policy to the type's class.",
  );
}

function routeFor(
  creator: Creator,
  controller: Class,
  handler: Callback,
  method: Callback,
  chain: readonly NestInterceptor[],
): Arranged['ours'] {
  const runtime = runtimeFor(creator.container.getModules(), chain);
  // An app can load both of our builds, and then each has a hook. The one that made the runtime does the work.
  if (!(runtime instanceof Runtime)) return null;
  // GraphQL is filtered in its schema, so a resolver's chain stays as it is.
  if (isResolver(controller, method)) {
    checkResolver(controller, method, runtime);
    return null;
  }
  const concernsUs = runtime.hasForRoot || chain.some(ownKindOf) || declarationOf(controller, method);
  return concernsUs ? { runtime, route: runtime.register({ controller, handler, method }, chain) } : null;
}

/** A handler that the constructor has bound or wrapped has none of the metadata, which is on the class's method. */
function methodBehind(handler: Callback, instance: Dictionary, controller: Class): Callback {
  const ownKey = Object.keys(instance).find((key) => Object.getOwnPropertyDescriptor(instance, key)?.value === handler);
  if (ownKey === undefined) return handler;
  const method = methodsOf(controller).find(([key]) => key === ownKey)?.[1];
  return (method as Callback | undefined) ?? handler;
}

function areChainsAlike(one: readonly NestInterceptor[], other: readonly NestInterceptor[]): boolean {
  return one.length === other.length && one.every((interceptor, index) => areAlike(interceptor, other[index]));
}

function rearrange(
  creator: Creator,
  instance: Dictionary,
  handler: Callback,
  chain: NestInterceptor[],
): NestInterceptor[] {
  // Our other build's hook has arranged it already.
  if (chain.some((interceptor) => STEP in interceptor)) return chain;
  const controller = new InterceptorsConsumer().createContext([], instance, handler).getClass<Class>() as Class;
  const ofCreator = remember(arrangedChains, creator, () => new WeakMap<Class, WeakMap<object, Arranged>>());
  const ofController = remember(ofCreator, controller, () => new WeakMap<object, Arranged>());

  const method = methodBehind(handler, instance, controller);
  let known = ofController.get(method);
  if (!known || !areChainsAlike(known.chain, chain)) {
    known = { chain, ours: routeFor(creator, controller, handler, method, chain) };
    ofController.set(method, known);
  }
  return known.ours ? interceptorsFor(known.ours.runtime, known.ours.route, chain) : chain;
}

/** A provider may ask Nest for a chain before `forRootAsync` has its options. This arranges it on each call instead. */
function postponed(instance: Dictionary, handler: Callback, arranged: () => NestInterceptor[]): NestInterceptor {
  const intercept: NestInterceptor['intercept'] = (context, next) => {
    const handle = (): Promise<unknown> => Promise.resolve(next.handle());
    const consumer = new InterceptorsConsumer();
    return consumer.intercept(arranged(), context.getArgs(), instance, handler, handle, context.getType()) as Replies;
  };
  return Object.assign({ intercept }, { [STEP]: true });
}

/** The error for a request whose interceptors the hook never saw. */
export function missedHook(context: ExecutionContext): PolicyError {
  return new PolicyError(
    `Nest built the interceptors of ${context.getClass().name}.${context.getHandler().name} without nestjs-fieldsets. ` +
      'Make sure that the app loads one copy of @nestjs/core, of version 10, 11 or 12.',
  );
}

/** Whether a copy of `@nestjs/core` that has no hook made this context. A unit test's mock has no `constructorRef`. */
export function isFromOtherCore(context: ExecutionContext): boolean {
  return Object.hasOwn(context, 'constructorRef') && !(context instanceof ExecutionContextHost);
}

let isInstalled = false;

/** Wraps Nest's method, once. It changes nothing for an app that doesn't use this library. */
export function installHook(): void {
  if (isInstalled) return;
  isInstalled = true;
  const prototype = InterceptorsContextCreator.prototype as unknown as Creator;
  // eslint-disable-next-line @typescript-eslint/unbound-method -- it is called on its creator below
  const { create } = prototype;
  prototype.create = function (instance, callback, ...rest) {
    const chain = create.call(this, instance, callback, ...rest);
    const arranged = (): NestInterceptor[] => rearrange(this, instance, callback, chain);
    return awaitsOptions(this.container.getModules()) ? [postponed(instance, callback, arranged)] : arranged();
  };
}
