import {
  BRAND,
  declaredPolicyOf,
  type Field,
  isComputed,
  originsOf,
  type PolicyChoice,
  type PolicyReference,
  type RecordPolicy,
  storedField,
  type TransformerReader,
} from '../policy/index.js';
import type { TransformerReaderFactory } from '../serialize/index.js';
import { type Class, isObject, isPlainObject, remember } from '../utils.js';
import { policyOfRules } from './class-policy.js';
import { ClassRules } from './class-rules.js';
import { instantiator, isValueObject, sourceOf } from './instantiate.js';
import { type ClassTransformerOptions, hasExcludedPrefix, isReserved, TRANSFORMER_DEFAULTS } from './options.js';
import {
  decoratedClasses,
  hidesOrExposes,
  openTransformer,
  storagesOf,
  type TransformerPackage,
  type TypeMetadata,
} from './storage.js';
import { applyTransforms, conversionOf, type TypePolicy } from './transform.js';

interface Settings {
  readonly options: ClassTransformerOptions;
  readonly transformer: TransformerPackage | undefined;
  /**
   * Set under the drop-in, the option `classTransformer` or `@SerializeOptions`. All data is then sent as
   * class-transformer would send it, which calls methods and ignores `toJSON`. Otherwise only the decorators hold.
   */
  readonly actsAsSerializer: boolean;
  readonly groupsArePersonal: boolean;
  readonly redacts: ((key: string) => boolean) | undefined;
}

interface BuildOptions {
  /** Plain rows get the class's getters. They don't under `@Type`. */
  readonly givesGetters?: boolean;
  readonly adapt?: (field: Field) => Field;
  readonly discriminator?: string;
}

/** Reads class-transformer's decorators as policies. Its own serializer is never called. */
class DecoratorReader implements TransformerReader {
  readonly undeclaredKeys: TransformerReader['undeclaredKeys'];
  private readonly decorated = new WeakMap<Class, boolean>();
  private readonly rules = new WeakMap<Class, ClassRules>();
  private readonly classPolicies = new WeakMap<Class, RecordPolicy>();
  private readonly typePolicies = new WeakMap<Class, RecordPolicy>();
  private readonly choices = new WeakMap<TypeMetadata, PolicyChoice>();
  private toInstance: ((plain: unknown) => unknown) | undefined;

  constructor(private readonly settings: Settings) {
    this.undeclaredKeys = settings.actsAsSerializer ? (value) => this.keysOf(value) : undefined;
  }

  get makesDtos(): boolean {
    return this.settings.options.type !== undefined;
  }

  classes(): Class[] {
    return decoratedClasses().filter((type) => this.decorates(type));
  }

  decorates(type: Class): boolean {
    return remember(this.decorated, type, () => {
      if (this.settings.options.targetMaps?.some((map) => map.target === type)) return true;
      const storages = storagesOf(type);
      // A class with only a @Type for validation's sake must not lose the toJSON that hides its secrets.
      const keepsToJson =
        !this.settings.actsAsSerializer && 'toJSON' in type.prototype && !hidesOrExposes(type, storages);
      return storages.length > 0 && !keepsToJson;
    });
  }

  policyOf(type: Class): RecordPolicy {
    return remember(this.classPolicies, type, () => this.build(type, { givesGetters: true }));
  }

  restrict(policy: RecordPolicy, type: Class): RecordPolicy {
    const rules = this.rulesOf(type);
    // Under `@Type`, options such as `excludeExtraneousValues` are about that class, and not about the instance's.
    const sends = (key: string): boolean => (policy.fromTransformer ? !rules.forbids(key) : rules.sends(key));
    const keeps = (field: Field): boolean =>
      (isComputed(field) ? !rules.hides(field.name) : sends(field.source)) && (!field.count || keeps(field.count));
    const fields = policy.fields.filter(keeps).map((field) => {
      if (isComputed(field)) return field;
      if (policy.fromTransformer) return this.withOwnTransform(field, policy, rules);
      const name = policy.type && field.name === field.source ? rules.publicName(field.source) : field.name;
      return { ...field, name, ...conversionOf(rules, field.source, this.policyOfType, true) };
    });
    const given = policy.open;
    const open = given && {
      policyFor: (record: object) => this.restrict(given.policyFor(record), type),
      fieldFor: (key: string) => (sends(key) ? given.fieldFor(key) : undefined),
    };
    return { ...policy, fields, open, origins: originsOf(policy), personal: policy.personal || this.isPersonal(rules) };
  }

  prepare(value: unknown): unknown {
    const { options, transformer } = this.settings;
    const { type } = options;
    if (!type || !isObject(value)) return value;
    const toInstance = (this.toInstance ??= instantiator(type, options, transformer));
    const instantiate = (item: unknown): unknown => (!item || item instanceof type ? item : toInstance(item));
    return Array.isArray(value) ? value.map(instantiate) : instantiate(value);
  }

  sourceOf(dto: object): object | undefined {
    return sourceOf(dto);
  }

  /** A record's own `@Transform` may be a mask, so it holds under another class's decorators too. */
  private withOwnTransform(field: Field, { type, classes }: RecordPolicy, own: ClassRules): Field {
    // Under `@Type`, class-transformer itself reads the named class alone.
    if (!type || (this.settings.actsAsSerializer && classes.length === 0)) return field;
    const { source, transform, callsMethod = false } = field;
    // A subclass's decorators include those that it inherits.
    if (own.type.prototype instanceof type)
      return { ...field, ...conversionOf(own, source, this.policyOfType, callsMethod) };
    if (own.transforms(source).length === 0 || this.rulesOf(type).transforms(source).length > 0) return field;
    const first = applyTransforms(own, source);
    return { ...field, transform: transform ? (value, record) => transform(first(value, record), record) : first };
  }

  private rulesOf(type: Class): ClassRules {
    return remember(this.rules, type, () => new ClassRules(type, storagesOf(type), this.settings.options));
  }

  private isPersonal(rules: ClassRules): boolean {
    return this.settings.groupsArePersonal && rules.hasGroups;
  }

  private build(
    type: Class,
    { givesGetters = false, adapt = (field) => field, discriminator }: BuildOptions = {},
  ): RecordPolicy {
    const rules = this.rulesOf(type);
    const { actsAsSerializer } = this.settings;
    const fieldFor = (key: string): Field | undefined => {
      if (!rules.sends(key) || (!rules.exposed.has(key) && this.settings.redacts?.(key))) return undefined;
      const callsMethod = actsAsSerializer || rules.exposed.has(key);
      const conversion = conversionOf(rules, key, this.policyOfType, callsMethod);
      return adapt({ ...storedField(key), name: rules.publicName(key), json: true, callsMethod, ...conversion });
    };
    return policyOfRules(rules, fieldFor, {
      personal: this.isPersonal(rules),
      givesGetters,
      discriminator,
      followsToJson: !actsAsSerializer,
      rulesOf: (other) => (this.decorates(other) ? this.rulesOf(other) : undefined),
    });
  }

  private readonly policyOfType: TypePolicy = (type, metadata, value) => {
    const discriminator = metadata.options?.discriminator;
    if (discriminator?.property && discriminator.subTypes) {
      return remember(this.choices, metadata, () =>
        this.discriminate(type, discriminator.property as string, discriminator.subTypes ?? []),
      );
    }
    if (this.decorates(type) || declaredPolicyOf(type)) return this.asType(type);
    const items: unknown[] = Array.isArray(value) ? value : [value];
    // A Decimal under `@Type(() => Decimal)` keeps its `toJSON`.
    const areValues = items.every((item) => !isObject(item) || (item instanceof type && isValueObject(item)));
    return this.settings.actsAsSerializer && !areValues ? this.asType(type) : undefined;
  };

  /** Under `@Type`, a plain object gets the class's decorators but not its getters. */
  private asType(type: Class): PolicyReference {
    return declaredPolicyOf(type) ? type : remember(this.typePolicies, type, () => this.build(type));
  }

  /** class-transformer writes the subtype's name into the source; here it is a field with a fixed value. */
  private discriminate(base: Class, property: string, subTypes: { name: string; value: unknown }[]): PolicyChoice {
    const tagged = new Map<unknown, PolicyReference>();
    for (const { name, value } of [...subTypes].reverse()) {
      const type = value as Class;
      const tag = (field: Field): Field =>
        field.source !== property
          ? field
          : { ...field, transform: (_, record) => (field.transform ? field.transform(name, record) : name) };
      tagged.set(type, declaredPolicyOf(type) ? type : this.build(type, { adapt: tag, discriminator: property }));
    }
    const ofPlain = (record: Record<string, unknown>): unknown =>
      subTypes.find(({ name }) => name === record[property])?.value;
    return {
      [BRAND]: 'choice',
      options: () => [...tagged.values(), this.asType(base)],
      pick: (record) => tagged.get(isPlainObject(record) ? ofPlain(record) : record.constructor) ?? this.asType(base),
    };
  }

  private keysOf(value: object): string[] {
    const { options } = this.settings;
    if (options.strategy === 'excludeAll' || (options.excludeExtraneousValues && !isPlainObject(value))) return [];
    return Object.keys(value).filter((key) => !isReserved(key) && !hasExcludedPrefix(options, key));
  }
}

export interface TransformerSetup {
  /** Set where the app or the route asked for all data to be sent as class-transformer would. Decorators hold either way. */
  options?: ClassTransformerOptions;
  /** Applies the options to decorated classes only, and leaves other data to JSON. */
  classesOnly?: boolean;
  /** Adds the viewer's roles to the options' groups. */
  rolesAsGroups?: boolean;
}

/** What an engine makes its readers with. It throws at once if class-transformer is there but its metadata can't be read. */
export function transformerDecorators({
  options,
  classesOnly = false,
  rolesAsGroups = false,
}: TransformerSetup = {}): TransformerReaderFactory {
  const transformer = openTransformer(options?.transformerPackage, options !== undefined);
  return {
    perAudience: rolesAsGroups,
    create(roles, redacts) {
      const groups = rolesAsGroups ? [...(options?.groups ?? []), ...roles] : options?.groups;
      return new DecoratorReader({
        options: { ...TRANSFORMER_DEFAULTS, ...options, groups, ...(classesOnly && { type: undefined }) },
        transformer,
        actsAsSerializer: options !== undefined && !classesOnly,
        groupsArePersonal: rolesAsGroups,
        redacts,
      });
    },
  };
}

export function hasTransformerDecorators(type: Class): boolean {
  return storagesOf(type).length > 0;
}
