// Tells what kind of object a value is: a plain row, an instance, a collection, or one of an ORM's own objects.
// Start with object-kinds.ts. Each ORM has a file or a folder here, and is known by its prototypes without being imported.
export { asInstance, hasMembers } from './as-instance.js';
export { jsonWithRecords, withDataAsOwnKeys } from './document-json.js';
export { unwrapOrm } from './mikro-orm.js';
export { classOfDefinition } from './mongoose/classes.js';
export { definitionAt, nestedDefinitionOf } from './mongoose/definitions.js';
export { hasHook, type HookedSchema } from './mongoose/hooks.js';
export { isPartlySelected, loadStateOf, storedIdsOf } from './mongoose/load-state.js';
export { classOfPrototype, type ObjectKind, ObjectKinds, PLAIN } from './object-kinds.js';
export { isPartial, markPartial } from './partial.js';
export { BaseSerializerService, Serializable } from './serializable.js';
export { isSameRow } from './typeorm.js';
