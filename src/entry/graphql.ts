export { FieldsetsGraphQLModule } from '../graphql/index.js';
