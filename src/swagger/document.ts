import { type Dictionary, isObject } from '../utils.js';
import { keysOf, type Schema, valueAt } from './schema.js';

export interface Media {
  $ref?: string;
  schema?: Schema;
  /** Each item of a stream, from OpenAPI 3.2 on. */
  itemSchema?: Schema;
}

export interface Response {
  $ref?: string;
  description?: string;
  content?: Record<string, Media>;
  links?: Record<string, unknown>;
}

export interface Parameter {
  $ref?: string;
  name?: string;
  in?: string;
  [key: string]: unknown;
}

export interface Operation {
  operationId?: string;
  parameters?: Parameter[];
  responses?: Record<string, Response>;
  callbacks?: Record<string, Dictionary>;
}

export interface OperationAt {
  readonly operation: Operation;
  /** In capitals. */
  readonly verb: string;
  /** Undefined outside `paths`, as for a webhook. */
  readonly path: string | undefined;
}

export type Components = Record<string, Dictionary | undefined>;

export interface Document {
  openapi: string;
  paths?: Dictionary;
  webhooks?: Dictionary;
  components: Components;
}

const entriesOf = (map: unknown): [string, Dictionary][] =>
  Object.entries(isObject(map) ? map : {}).flatMap(([key, value]) =>
    isObject(value) && !Array.isArray(value) && !key.startsWith('x-') ? [[key, value]] : [],
  );

/** Verbs aren't listed, so that one which a later OpenAPI adds can't go unfiltered. */
function operationsIn(items: unknown, arePaths = false): OperationAt[] {
  return entriesOf(items).flatMap(([path, { additionalOperations, ...item }]) =>
    [...entriesOf(item), ...entriesOf(additionalOperations)].flatMap(([verb, operation]) => [
      { operation, verb: verb.toUpperCase(), path: arePaths ? path : undefined },
      ...operationsInCallbacks(operation.callbacks),
    ]),
  );
}

function operationsInCallbacks(callbacks: unknown): OperationAt[] {
  return entriesOf(callbacks).flatMap(([, items]) => operationsIn(items));
}

export function operationsOf({ paths, webhooks, components }: Document): OperationAt[] {
  return [
    ...operationsIn(paths, true),
    ...operationsIn(webhooks),
    ...operationsIn(components.pathItems),
    ...operationsInCallbacks(components.callbacks),
  ];
}

/** A shared response, media type or parameter in place of the reference to it. */
export function inlined<T extends { $ref?: string }>(value: T, components: Components, seen = new Set<unknown>()): T {
  const { $ref, ...own } = value;
  const keys = keysOf($ref);
  const target = keys.length > 0 ? valueAt(components, keys) : undefined;
  if (!isObject(target) || seen.has(target)) return value;
  return { ...inlined(target as T, components, seen.add(target)), ...own };
}
