// Tells what kind of object a value is: a plain row, an instance, a collection, or one of an ORM's own objects.
// Start with object-kinds.ts. No ORM is imported here: each is known by the marks on its prototypes.
export { asInstance, hasMembers } from './as-instance.js';
export { classOfDefinition } from './mongoose/classes.js';
export { definitionAt, nestedDefinitionOf } from './mongoose/definitions.js';
export { isPartlySelected, loadStateOf, storedIdsOf } from './mongoose/load-state.js';
export { type ObjectKind, ObjectKinds, PLAIN } from './object-kinds.js';
export { classOfPrototype, isSameRow, jsonWithRecords, withDataAsOwnKeys, unwrapOrm } from './orms.js';
export { isPartial, markPartial } from './partial.js';
export { BaseSerializerService, Serializable } from './serializable.js';
