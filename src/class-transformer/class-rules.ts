import { type Class, lineage } from '../utils.js';
import { type ClassTransformerOptions, hasExcludedPrefix, isReserved } from './options.js';
import { lazyRelationOf } from './orm-keys.js';
import { type Conditions, type Storage, TO_PLAIN, type TransformMetadata, type TypeMetadata } from './storage.js';

/** What one class's decorators say about each key, under one set of options. */
export class ClassRules {
  readonly exposed: ReadonlySet<string>;
  /** Whether a record's own keys are sent even if they have no `@Expose`. */
  readonly sendsOwnKeys: boolean;
  private readonly excluded: ReadonlySet<string>;

  constructor(
    readonly type: Class,
    private readonly storages: Storage[],
    readonly options: ClassTransformerOptions,
  ) {
    this.exposed = new Set(storages.flatMap((storage) => storage.getExposedProperties(type, TO_PLAIN)));
    this.excluded = new Set(storages.flatMap((storage) => storage.getExcludedProperties(type, TO_PLAIN)));
    this.sendsOwnKeys = (this.ownStrategy() ?? options.strategy) !== 'excludeAll' && !options.excludeExtraneousValues;
  }

  /** The exposed keys that are listed after the record's own. */
  get addedKeys(): string[] {
    const { ignoreDecorators, excludeExtraneousValues } = this.options;
    return ignoreDecorators && !excludeExtraneousValues ? [] : [...this.exposed];
  }

  /** Whether any `@Expose` or `@Transform` of the class depends on groups. */
  get hasGroups(): boolean {
    const isGrouped = (conditions: Conditions | undefined): boolean => conditions?.groups !== undefined;
    const transformed = lineage(this.type).flatMap((ancestor) =>
      this.storages.flatMap((storage) => [
        ...((storage._transformMetadatas.get(ancestor) as Map<string, unknown> | undefined)?.keys() ?? []),
      ]),
    );
    return [...this.exposed, ...transformed].some(
      (key) => isGrouped(this.exposure(key)) || this.allTransforms(key).some(({ options }) => isGrouped(options)),
    );
  }

  /** Whether a decorator or an option names this key as one to leave out. */
  hides(key: string): boolean {
    const relation = lazyRelationOf(key);
    // The stored keys of a lazy relation would show what its getter hides or masks.
    if (relation !== undefined && (this.hides(relation) || this.transforms(relation).length > 0)) return true;
    return (
      this.excluded.has(key) ||
      !this.meets(this.exposure(key)) ||
      hasExcludedPrefix(this.options, key) ||
      isReserved(key)
    );
  }

  /** Whether the class itself keeps this key back. That holds even under another class's `@Type`. */
  forbids(key: string): boolean {
    return this.hides(key) || (this.ownStrategy() === 'excludeAll' && !this.exposed.has(key));
  }

  sends(key: string): boolean {
    return (this.sendsOwnKeys || this.exposed.has(key)) && !this.hides(key);
  }

  /** Whether an `@Expose` or a `@Transform` says how this key is sent. */
  declares(key: string): boolean {
    return this.exposed.has(key) || this.transforms(key).length > 0;
  }

  publicName(key: string): string {
    return (!this.options.ignoreDecorators && this.exposure(key)?.name) || key;
  }

  transforms(key: string): TransformMetadata[] {
    return this.allTransforms(key).filter(({ options }) => this.meets(options));
  }

  typeOf(key: string): TypeMetadata | undefined {
    const declared = this.first((storage) => storage.findTypeMetadata(this.type, key));
    if (declared) return declared;
    const maps = this.options.targetMaps?.filter(
      (map) => map.target === this.type && Object.hasOwn(map.properties, key),
    );
    const mapped = maps?.at(-1)?.properties[key];
    return mapped && { typeFunction: () => mapped };
  }

  /** A class-level `@Exclude()` is inherited here. class-transformer would have a subclass send everything. */
  private ownStrategy(): 'excludeAll' | 'exposeAll' | undefined {
    for (const ancestor of lineage(this.type)) {
      const strategies = this.storages.map((storage) => storage.getStrategy(ancestor));
      if (strategies.includes('excludeAll')) return 'excludeAll';
      if (strategies.includes('exposeAll')) return ancestor === this.type ? 'exposeAll' : undefined;
    }
    return undefined;
  }

  /** Whether the options have one of a decorator's groups, and a version within its range. */
  private meets({ groups, since, until }: Conditions = {}): boolean {
    const { version, groups: asked } = this.options;
    if (version !== undefined && ((since && version < since) || (until && version >= until))) return false;
    if (!groups) return true;
    return asked?.length ? asked.some((group) => groups.includes(group)) : groups.length === 0;
  }

  private exposure(key: string): (Conditions & { name?: string }) | undefined {
    return this.first((storage) => storage.findExposeMetadata(this.type, key))?.options;
  }

  private allTransforms(key: string): TransformMetadata[] {
    return this.storages.flatMap((storage) => storage.findTransformMetadatas(this.type, key, TO_PLAIN));
  }

  private first<T>(find: (storage: Storage) => T | undefined): T | undefined {
    return this.storages.map(find).find((found) => found !== undefined);
  }
}
