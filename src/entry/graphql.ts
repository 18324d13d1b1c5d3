export { FieldsetsGraphQLModule } from '../graphql/setup/module.js';
