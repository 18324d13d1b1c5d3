import { type Class, remember } from '../../utils.js';
import { classOfDefinition, classOfPrototype, definitionAt } from '../../records/index.js';
import type { PolicyResolver } from '../../policy/index.js';
import type { DocumentClass, Schema } from './schema.js';

/** Finding a class searches them all, and a projection asks on every request. */
const found = new WeakMap<PolicyResolver, WeakMap<object, { type: Class | undefined }>>();

function findOnce(key: object, policies: PolicyResolver, find: typeof classOfPrototype): Class | undefined {
  const byKey = remember(found, policies, () => new WeakMap<object, { type: Class | undefined }>());
  return remember(byKey, key, () => ({ type: find(key, policies) })).type;
}

/** The class whose policy holds for a model's documents, or for a path's subdocuments. */
export const classOfForm = ({ prototype }: DocumentClass, policies: PolicyResolver): Class | undefined =>
  findOnce(prototype, policies, classOfPrototype);

/** The same for the nested object at a dotted path. */
export function classOfNested(schema: Schema, path: string, policies: PolicyResolver): Class | undefined {
  const definition = definitionAt(schema.obj, path);
  return definition && findOnce(definition, policies, classOfDefinition);
}
