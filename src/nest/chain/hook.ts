import type { ExecutionContext, NestInterceptor } from '@nestjs/common';
import type { ModulesContainer } from '@nestjs/core';
import { ExecutionContextHost } from '@nestjs/core/helpers/execution-context-host.js';
import { InterceptorsConsumer } from '@nestjs/core/interceptors/interceptors-consumer.js';
import { InterceptorsContextCreator } from '@nestjs/core/interceptors/interceptors-context-creator.js';
import { PolicyError } from '../../errors.js';
import { type Class, type Dictionary, remember } from '../../utils.js';
import { declarationOf } from '../boot/declarations.js';
import { isResolver, methodsOf } from '../boot/handlers.js';
import { STEP } from '../keys.js';
import { awaitsOptions, runtimeOf } from '../boot/root.js';
import type { Route } from '../boot/route.js';
import { givenRuntime, Runtime } from '../boot/runtime.js';
import { areAlike, bindingOf } from './members.js';
import { type Replies, stepsOf } from './steps.js';

type Callback = (...args: unknown[]) => unknown;

interface Creator {
  readonly container: { getModules(): ModulesContainer };
  create(this: Creator, instance: Dictionary, callback: Callback, ...rest: unknown[]): NestInterceptor[];
}

interface Settled {
  readonly chain: readonly NestInterceptor[];
  /** Null where the chain is to stay as it is. */
  readonly ours: { readonly runtime: Runtime; readonly route: Route } | null;
}

/** Nest builds the chain of a request-scoped handler anew for each request. Each transport's server has its own creator. */
const settled = new WeakMap<Creator, WeakMap<Class, WeakMap<object, Settled>>>();

/** The app's options, or else those of the outermost interceptor that was given any. */
function runtimeFor(modules: ModulesContainer, chain: readonly NestInterceptor[]): Runtime {
  const ofApp = runtimeOf(modules);
  return givenRuntime(ofApp, chain) ?? ofApp;
}

function settle(
  creator: Creator,
  controller: Class,
  handler: Callback,
  method: Callback,
  chain: readonly NestInterceptor[],
): Settled['ours'] {
  const runtime = runtimeFor(creator.container.getModules(), chain);
  // An app can load both of our builds, and then each has a hook. The one that made the runtime does the work.
  if (!(runtime instanceof Runtime)) return null;
  // GraphQL is filtered in its schema. Under `forRoot`, its own module gives this warning.
  if (isResolver(controller, method)) {
    const declaration = declarationOf(controller, method);
    if (declaration?.page) {
      throw new PolicyError(`${controller.name}.${method.name} has the option \`page\`, but is no HTTP route.`);
    }
    if (!runtime.isModule && declaration?.policy) {
      runtime.log.warn(
        `@Serialize() has no effect on a resolver, so its policy is not applied to ${controller.name}.${method.name}. ` +
          "Import FieldsetsGraphQLModule, and give the policy to the type's class.",
      );
    }
    return null;
  }
  const concernsUs = runtime.isModule || chain.some(bindingOf) || declarationOf(controller, method);
  return concernsUs ? { runtime, route: runtime.settle({ controller, handler, method }, chain) } : null;
}

function rearrange(
  creator: Creator,
  instance: Dictionary,
  handler: Callback,
  chain: NestInterceptor[],
): NestInterceptor[] {
  if (chain.some((interceptor) => STEP in interceptor)) return chain;
  const controller = new InterceptorsConsumer().createContext([], instance, handler).getClass<Class>() as Class;
  const ofCreator = remember(settled, creator, () => new WeakMap<Class, WeakMap<object, Settled>>());
  const ofController = remember(ofCreator, controller, () => new WeakMap<object, Settled>());

  // A handler that the constructor has bound or wrapped has none of its method's metadata.
  const ownKey = Object.keys(instance).find((key) => Object.getOwnPropertyDescriptor(instance, key)?.value === handler);
  const method = ((ownKey && methodsOf(controller).find(([key]) => key === ownKey)?.[1]) || handler) as Callback;
  let known = ofController.get(method);
  if (known?.chain.length !== chain.length || !known.chain.every((one, index) => areAlike(one, chain[index]))) {
    known = { chain, ours: settle(creator, controller, handler, method, chain) };
    ofController.set(method, known);
  }
  return known.ours ? stepsOf(known.ours.runtime, known.ours.route, chain) : chain;
}

/** Stands for a chain that is asked for while providers are still being made, and arranges it when it is called. */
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

/**
 * Nest has no public way to see a handler's whole chain of interceptors, or to stand at both of its
 * ends. So we wrap the one method by which every transport builds that chain. It changes nothing
 * for an app that doesn't use us.
 */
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
