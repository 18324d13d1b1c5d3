// A Mongoose document is no instance of its `@Schema()` class, where the policy is declared. This finds that class.
import { PolicyError } from '../../errors.js';
import { fieldOfProperty, type PolicyResolver } from '../../policy/index.js';
import { type Class, lineage, prototypeOf } from '../../utils.js';
import { classesBuilding } from './definitions.js';

/** The part of a Mongoose schema that is read here. */
interface MongooseSchema {
  /** The definition that it was made from. */
  obj?: unknown;
  paths?: object;
  discriminatorMapping?: { isRoot?: boolean };
}

const schemaOf = (prototype: object | null): MongooseSchema | undefined =>
  (prototype as { $__schema?: MongooseSchema } | null)?.$__schema;

/** The schema of the model that a discriminator extends. */
function baseSchemaOf(prototype: object | null): MongooseSchema | undefined {
  const schema = schemaOf(prototype);
  return !prototype || schema?.discriminatorMapping?.isRoot ? schema : baseSchemaOf(prototypeOf(prototype));
}

const extendsAny = (type: Class, ancestors: readonly Class[]): boolean =>
  lineage(type).some((one) => ancestors.includes(one));

/**
 * Of the classes that a schema can have been built from, the one whose policy holds. If none has a policy, it is the
 * class that has the model's name, if there is one.
 */
function choose(builders: readonly Class[], name: string | undefined, policies: PolicyResolver): Class | undefined {
  const declaring = policies.all();
  const named = [...new Set([...builders, ...declaring])].filter(
    (type) => type.name === name && extendsAny(type, builders),
  );
  const candidates = named.length === 1 ? named : builders;
  const declarers = new Set(candidates.map((type) => lineage(type).find((one) => declaring.includes(one))));
  if (declarers.size > 1) {
    throw new PolicyError(
      `A Mongoose schema${name ? `, that of the model "${name}",` : ''} fits ${candidates.map((type) => type.name).join(' and ')} ` +
        'alike, and their policies differ. Give each class a @Prop() of its own, or name the model after its class.',
    );
  }
  const [type] = candidates;
  if (type && policies.policyOf(type)) return type;
  return name === undefined ? undefined : policies.named(name);
}

/** A discriminator has its base's properties, but its class has the base's decorators only if it extends that class. */
function rejectExposedPaths(own: Class, base: Class, schema: MongooseSchema, policies: PolicyResolver): void {
  const [ownPolicy, basePolicy] = [policies.policyOf(own), policies.policyOf(base)];
  const exposed = Object.keys(schema.paths ?? {}).find((path) => {
    const [key = ''] = path.split('.');
    const field = basePolicy && fieldOfProperty(basePolicy, key);
    const isRestricted = !field || field.allow !== true || field.masks.length > 0 || basePolicy.allow !== true;
    return isRestricted && ownPolicy?.open?.fieldFor(key) !== undefined;
  });
  if (exposed === undefined) return;
  throw new PolicyError(
    `${own.name} is a Mongoose discriminator of ${base.name}, and would send "${exposed}", which ${base.name} restricts. ` +
      `Make ${own.name} extend ${base.name}.`,
  );
}

/** The class whose policy holds at a nested path, if one does. */
export function classOfDefinition(definition: object, policies: PolicyResolver): Class | undefined {
  return choose(classesBuilding(definition), undefined, policies);
}

/** The class whose policy holds for the documents or subdocuments with this prototype, if one does. */
export function classOfDocuments(prototype: object, policies: PolicyResolver): Class | undefined {
  const { modelName, baseModelName } = prototype.constructor as { modelName?: string; baseModelName?: string };
  const schema = schemaOf(prototype);
  const baseSchema = schema?.discriminatorMapping?.isRoot === false ? baseSchemaOf(prototype) : undefined;
  const builders = classesBuilding(schema?.obj, baseSchema?.obj);
  const own = choose(builders, modelName, policies);
  if (!baseSchema) return own;

  const bases = classesBuilding(baseSchema.obj);
  if (own && extendsAny(own, bases)) return own;
  // A subclass with no @Prop() of its own has the very definition of its base.
  const couldBeSubclass = !own && builders.length === 0 && bases.length > 1;
  const base = choose(bases, couldBeSubclass ? modelName : baseModelName, policies);
  if (own && base && !extendsAny(own, [base])) rejectExposedPaths(own, base, baseSchema, policies);
  return own ?? base;
}
