export { FieldsetsGraphQLModule } from './integrations/graphql/module.js';
