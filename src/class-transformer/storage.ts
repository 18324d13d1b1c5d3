import { PolicyError } from '../errors.js';
import { type Class, type Dictionary, isObject, lineage } from '../utils.js';
import { assertNoCopyOutOfReach } from './bundles.js';
import loader from './load.cjs';

/** class-transformer's `TransformationType.CLASS_TO_PLAIN`. */
export const TO_PLAIN = 1;

/** The options that say when a decorator applies. */
export interface Conditions {
  groups?: string[];
  since?: number;
  until?: number;
}

export interface TransformMetadata {
  transformFn(parameters: { value: unknown; key: string; obj: unknown; type: number; options: object }): unknown;
  options?: Conditions;
}

export interface TypeMetadata {
  reflectedType?: unknown;
  typeFunction?: (options: { newObject: object; object: unknown; property: string }) => unknown;
  options?: { discriminator?: { property?: string; subTypes?: { name: string; value: unknown }[] } };
}

const MAPS = ['_excludeMetadatas', '_exposeMetadatas', '_transformMetadatas', '_typeMetadatas'] as const;

/** The part of class-transformer's `MetadataStorage` that is read here. */
export interface Storage extends Record<(typeof MAPS)[number], Map<Class, unknown>> {
  getStrategy(type: Class): 'excludeAll' | 'exposeAll' | 'none';
  getExposedProperties(type: Class, direction: number): string[];
  getExcludedProperties(type: Class, direction: number): string[];
  findExposeMetadata(type: Class, key: string): { options?: Conditions & { name?: string } } | undefined;
  findTransformMetadatas(type: Class, key: string, direction: number): TransformMetadata[];
  findTypeMetadata(type: Class, key: string): TypeMetadata | undefined;
}

export interface TransformerPackage {
  Exclude?: () => (prototype: object, key: string) => void;
  plainToInstance?: (type: Class, plain: unknown, options: object) => unknown;
}

function isStorage(value: unknown): value is Storage {
  return isObject(value) && MAPS.every((map) => value[map] instanceof Map) && typeof value.getStrategy === 'function';
}

function loadedStorages(): Storage[] {
  const found = loader.storageModules().map((module) => (module as Dictionary | undefined)?.defaultMetadataStorage);
  return [...new Set(found.filter(isStorage))];
}

/** Each build and copy has a storage of its own, and reading the wrong one would mean no exclusions at all. */
function assertReadable(transformer: TransformerPackage, what: string): void {
  // A decorator is applied to a class of ours, to see whether it lands in a storage that we can read.
  class Probe {}
  transformer.Exclude?.()(Probe.prototype, 'probe');
  if (loadedStorages().some((storage) => storage._excludeMetadatas.delete(Probe))) return;
  throw new PolicyError(
    `The metadata of ${what} can't be read, so @Exclude() would not hold. ` +
      'Use version 0.4 or later, and not its UMD build. In a bundled app, mark it as external, or bundle nestjs-fieldsets with it.',
  );
}

/** Proves that the metadata can be read, and gives the package that `plainToInstance` comes from. */
export function openTransformer(
  given: TransformerPackage | undefined,
  required: boolean,
): TransformerPackage | undefined {
  assertNoCopyOutOfReach();
  const installed = loader.installedPackage() as TransformerPackage | undefined;
  if (installed) assertReadable(installed, 'class-transformer');
  // A package with no decorators of its own only wraps the installed one's functions.
  if (given && (given.Exclude || !installed)) assertReadable(given, 'the transformerPackage');
  if (required && !given && !installed) {
    throw new PolicyError(
      'The option `classTransformer` is on, but class-transformer is not installed. Install it, or turn the option off.',
    );
  }
  return given ?? installed;
}

/** The storages that know the class or one of its ancestors. */
export function storagesOf(type: Class): Storage[] {
  const classes = lineage(type);
  return loadedStorages().filter((storage) =>
    MAPS.some((map) => classes.some((ancestor) => storage[map].has(ancestor))),
  );
}

export function decoratedClasses(): Class[] {
  return loadedStorages().flatMap((storage) => MAPS.flatMap((map) => [...storage[map].keys()]));
}

/** Whether the class says anything about what is sent, beyond how to convert it. */
export function hidesOrExposes(type: Class, storages: Storage[]): boolean {
  return lineage(type).some((ancestor) =>
    storages.some((storage) => storage._excludeMetadatas.has(ancestor) || storage._exposeMetadatas.has(ancestor)),
  );
}
