// Rewrites an OpenAPI document to what some roles are sent. A "view" is one of the app's schemas, rewritten in that way.
//
// Start at with-fieldsets.ts. For each operation, handlers.ts finds its handler and routes.ts that route's policy.
// operations.ts then writes its parameters and responses, with the views that envelope.ts and views.ts make.
// components.ts names the new schemas at the end, and drops those that nothing refers to.
export { withFieldsets, type WithFieldsetsOptions } from './with-fieldsets.js';
