import { GraphQLSchema } from 'graphql';
import { PolicyError } from '../../errors.js';

/** In production, graphql doesn't recognise the types of another copy of itself, so none of them would be guarded. */
export function checkSameGraphql(schema: object): void {
  if (schema instanceof GraphQLSchema) return;
  throw new PolicyError(
    'The schema was built by another copy of graphql than nestjs-fieldsets loaded, so no policy can be applied. ' +
      'Install one copy; `npm ls graphql` shows them.',
  );
}
