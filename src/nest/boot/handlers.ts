import type { ModulesContainer } from '@nestjs/core';
import { type Class, lineage } from '../../utils.js';
import { metadata } from '../keys.js';

export type NestModule = ModulesContainer extends Map<string, infer Module> ? Module : never;

export interface Handler {
  readonly module: NestModule;
  readonly controller: Class;
  readonly key: string;
  readonly method: { name: string };
  readonly transport: 'http' | 'ws' | 'rpc';
}

function transportOf(method: object, isController: boolean): Handler['transport'] | undefined {
  if (metadata('websockets:message_mapping', method)) return 'ws';
  if (!isController) return undefined;
  if (metadata('path', method) !== undefined) return 'http';
  return metadata('microservices:pattern', method) === undefined ? undefined : 'rpc';
}

/** Whether it belongs to a GraphQL resolver. One class may be a controller too. */
export function isResolver(type: object, method: object): boolean {
  const keys: unknown[] = [type, method].flatMap((target) => Reflect.getMetadataKeys(target) as unknown[]);
  return !transportOf(method, true) && keys.some((key) => typeof key === 'string' && key.startsWith('graphql:'));
}

/** A class's methods, inherited ones included. No getter is run. */
export function methodsOf(type: unknown): [key: string, method: { name: string }][] {
  // Ancestors first, so that an override replaces what it overrides.
  const ancestors = lineage(type as Class).reverse();
  const properties = new Map(
    ancestors.flatMap(({ prototype }) => Object.entries(Object.getOwnPropertyDescriptors(prototype))),
  );
  properties.delete('constructor');
  return [...properties].flatMap(([key, { value }]) =>
    typeof value === 'function' ? [[key, value as { name: string }]] : [],
  );
}

function handlersOf(module: NestModule, controller: unknown, isController: boolean): Handler[] {
  if (typeof controller !== 'function') return [];
  if (!isController && !metadata('websockets:is_gateway', controller)) return [];
  return methodsOf(controller).flatMap(([key, method]) => {
    const transport = transportOf(method, isController);
    return transport ? { module, controller: controller as Class, key, method, transport } : [];
  });
}

/** Every route, message handler and gateway handler of an app. It reads classes, so no instance need exist yet. */
export function findHandlers(modules: ModulesContainer): Handler[] {
  return [...modules.values()].flatMap((module) => [
    ...[...module.controllers.values()].flatMap(({ metatype }) => handlersOf(module, metatype, true)),
    ...[...module.providers.values()].flatMap(({ metatype, token, inject }) =>
      // A gateway that comes from a factory or a value has its class as its token.
      handlersOf(module, inject || !metatype ? token : metatype, false),
    ),
  ]);
}
