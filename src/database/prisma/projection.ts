// Turns a Fieldset into the `select` of a Prisma query that the app writes itself.
import { PolicyError } from '../../errors.js';
import type { Fieldset } from '../../policy/index.js';
import type { Dictionary } from '../../utils.js';
import { checkCycleLimit } from '../plan/cycle-limit.js';
import type { LoadPlan } from '../plan/load-plan.js';
import type { Model } from '../plan/model.js';
import { expectReads } from '../plan/notes.js';
import { planLoad, type ProjectionOptions } from '../plan/plan-load.js';
import { policyModel } from '../plan/policy-model.js';
import { isQueryDelegate, type QueryDelegate } from '../plan/schema-model.js';
import { readClient } from './client.js';
import { modelOf } from './model.js';
import { isEmpty, selectArguments, type SelectArguments } from './select.js';

function modelOfDelegate(delegate: QueryDelegate): Model {
  const client = readClient(delegate);
  if (client) return modelOf(client.dataModel, client.modelName);
  throw new PolicyError(
    "toPrisma() can't read the schema from its second argument. Leave that out, and it will go by the policy.",
  );
}

function argumentsOf(load: LoadPlan): SelectArguments {
  const relations: Dictionary = {};
  for (const [property, below] of load.properties) {
    const nested = argumentsOf(below);
    relations[property] = isEmpty(nested) ? true : nested;
  }
  return selectArguments(load, relations);
}

/**
 * Gives the `select` that loads what the response will send, for a Prisma query of your own. It gives no `where`.
 * Spread the result, since a level that needs its whole record has `include` and `omit` instead.
 *
 * @typeParam Select your model's select type, which types the rows
 * @param fields what `@Fields()` gives
 * @param model a delegate such as `prisma.person`, which tells columns from relations
 * @example
 * declare const prisma: PrismaClient;
 * await prisma.person.findMany({ ...toPrisma<Prisma.PersonSelect>(fields, prisma.person), take: 20 });
 * @throws PolicyError if the route has no policy, or the delegate's schema can't be read.
 * @throws FieldsError if the selection takes too many relations. The client gets a 400.
 */
export function toPrisma<Select extends object = Record<never, never>>(
  fields: Fieldset,
  model: QueryDelegate,
  options?: ProjectionOptions,
): { select: Select };
/**
 * Gives the same `select` without the schema. A field with a `policy` is taken for a relation, and any other for a column.
 *
 * @typeParam Select your model's select type, which types the rows
 * @param fields what `@Fields()` gives
 * @example
 * declare const prisma: PrismaClient;
 * await prisma.person.findMany(toPrisma(fields, { needs: ['email'] }));
 * @throws PolicyError if the route has no policy.
 * @throws FieldsError if the selection takes too many relations. The client gets a 400.
 */
export function toPrisma<Select extends object = Record<never, never>>(
  fields: Fieldset,
  options?: ProjectionOptions,
): { select: Select };
export function toPrisma(
  fields: Fieldset,
  modelOrOptions?: QueryDelegate | ProjectionOptions,
  options?: ProjectionOptions,
): object {
  const { load, context } = isQueryDelegate(modelOrOptions)
    ? planLoad('toPrisma()', fields, () => modelOfDelegate(modelOrOptions), options ?? {})
    : planLoad('toPrisma()', fields, policyModel, modelOrOptions ?? {});
  checkCycleLimit(load);
  expectReads(load, context);
  return argumentsOf(load);
}
