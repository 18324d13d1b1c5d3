// Matches a schema's definition, the object that was given to `new Schema()`, with the `@Schema()` classes.
import { type Class, type Dictionary, isObject, lineage, prototypeOf } from '../../utils.js';

interface SchemaMetadata {
  target: Class;
  properties?: { propertyKey: string; options: unknown }[];
}

/** What `@Schema()` has recorded. `@nestjs/mongoose` keeps it in a global, so every copy and every bundle has the same. */
function schemaClasses(): readonly SchemaMetadata[] {
  const { MongoTypeMetadataStorage } = globalThis as { MongoTypeMetadataStorage?: { schemas?: SchemaMetadata[] } };
  return MongoTypeMetadataStorage?.schemas ?? [];
}

/** The argument of each `@Prop()`, inherited ones included. As in `SchemaFactory`, the first for a key is the one that holds. */
function propsOf(type: Class, all: readonly SchemaMetadata[]): [key: string, option: unknown][] {
  const props = lineage(type).flatMap((one) => all.find(({ target }) => target === one)?.properties ?? []);
  return [...new Map(props.reverse().map(({ propertyKey, options }) => [propertyKey, options]))];
}

/** A schema's definition as one object. Mongoose also takes another schema, or a list of either. */
function merged(given: unknown): Dictionary {
  if (Array.isArray(given)) return Object.assign({}, ...given.map(merged)) as Dictionary;
  if (!isObject(given)) return {};
  return given.instanceOfSchema === true ? merged(given.obj) : given;
}

/** The definition of the nested object at a dotted path. */
export function definitionAt(definition: unknown, path: string): object | undefined {
  const found = path.split('.').reduce<unknown>((above, key) => isObject(above) && above[key], merged(definition));
  return isObject(found) ? found : undefined;
}

/**
 * Whether the argument of a `@Prop()` can have become this part of a definition. `SchemaFactory` passes an object on
 * as it is, but copies an array, and turns a class into a definition.
 */
function canBecome(option: unknown, defined: unknown): boolean {
  if (option === defined) return true;
  if (Array.isArray(option)) return Array.isArray(defined) && canBecome(option[0], defined[0]);
  return typeof option === 'function' && isObject(defined);
}

/**
 * The `@Schema()` classes that a schema's definition can have come from. A schema keeps no trace of
 * its class but the very objects that were given to `@Prop()`. For a discriminator, give its base's
 * definition too: the classes that account for nothing more are then left out.
 */
export function classesBuilding(definition: unknown, base?: unknown): Class[] {
  const [defined, inherited] = [merged(definition), merged(base)];
  const ownKeys = Object.keys(defined).filter((key) => !(key in inherited) || inherited[key] !== defined[key]);

  const all = schemaClasses();
  const fits = all.flatMap(({ target }) => {
    const props = propsOf(target, all);
    const own = props.filter(([key]) => ownKeys.includes(key));
    if (own.length === 0 || !props.every(([key, option]) => canBecome(option, defined[key]))) return [];
    // Any class can have `[String]`. So a class must share an options object with the definition, or have all its keys.
    const isProven =
      own.length === ownKeys.length || own.some(([key, option]) => isObject(option) && option === defined[key]);
    return isProven ? [{ target, keys: props.map(([key]) => key) }] : [];
  });
  // A parent class fits the schema of its subclass too, but less of it.
  const isPartOf = (part: string[], whole: string[]): boolean =>
    part.length < whole.length && part.every((key) => whole.includes(key));
  return fits.filter(({ keys }) => !fits.some((other) => isPartOf(keys, other.keys))).map(({ target }) => target);
}

const UNKNOWN_DEFINITION = {};

/** The definition behind the object that a document has at a nested path. Undefined for any other value. */
export function nestedDefinitionOf(value: object): object | undefined {
  if (!('$__isNested' in value) || value.$__isNested !== true) return undefined;
  if (!Object.hasOwn(value, '$__isNested')) return nestedDefinitionOf(prototypeOf(value) as object);
  const { $__: state, $__schema: schema } = value as { $__?: { getters?: object }; $__schema?: { obj?: unknown } };
  // `nestedPath` won't do, since all the nested objects of a document overwrite it.
  const [path] = Object.entries(state?.getters ?? {}).find(([, nested]) => nested === value) ?? [];
  return (path === undefined ? undefined : definitionAt(schema?.obj, path)) ?? UNKNOWN_DEFINITION;
}
