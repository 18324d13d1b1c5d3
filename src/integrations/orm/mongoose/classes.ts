import { type Class, remember } from '../../../language.js';
import { classOfDefinition, definitionAt } from '../../../mongoose/index.js';
import type { Classes } from '../../../policy/index.js';
import { classOfPrototype } from '../../../serialize/index.js';
import type { DocumentClass, Schema } from './schema.js';

/** Finding a class searches them all, and a projection asks on every request. */
const found = new WeakMap<Classes, WeakMap<object, { type: Class | undefined }>>();

function findOnce(key: object, known: Classes, find: typeof classOfPrototype): Class | undefined {
  const byKey = remember(found, known, () => new WeakMap<object, { type: Class | undefined }>());
  return remember(byKey, key, () => ({ type: find(key, known) })).type;
}

/** The class whose policy holds for a model's documents, or for a path's subdocuments. */
export const classOfForm = ({ prototype }: DocumentClass, known: Classes): Class | undefined =>
  findOnce(prototype, known, classOfPrototype);

/** The same for the nested object at a dotted path. */
export function classOfNested(schema: Schema, path: string, known: Classes): Class | undefined {
  const definition = definitionAt(schema.obj, path);
  return definition && findOnce(definition, known, classOfDefinition);
}
