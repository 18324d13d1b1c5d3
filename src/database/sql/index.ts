// What the adapters that write SQL have in common. columns.ts reads the databases' names for types, and
// condition-writer.ts writes a condition in each dialect. An adapter adds its ORM's names and parameters.
export * from './columns.js';
export { ConditionWriter, type RelatedRows } from './condition-writer.js';
