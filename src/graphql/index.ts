// Applies policies to GraphQL. A schema resolves one field at a time, so there is no whole response to filter. Instead,
// every resolver is wrapped in a field guard (which is not one of Nest's guards) that asks the core about that field.
//
//   schema/   ties the schema's types to the app's classes and their policies. Start at types.ts.
//   execute/  runs for each field of an operation. Start at field-guard.ts.
//   setup/    hooks into Nest and its drivers at boot. Start at module.ts.
//
// Each of these imports only from those above it.
export { FieldsetsGraphQLModule } from './setup/module.js';
