import { createParamDecorator, type ExecutionContext } from '@nestjs/common';
import { PolicyError } from '../../errors.js';
import type { Fieldset } from '../../policy/index.js';
import { GRAPHQL_FIELDSET, TAKES_FIELDS } from '../keys.js';
import { offeredFieldset } from '../request/offered-fieldset.js';

function inResolver(context: ExecutionContext): unknown {
  // The resolve info is the last argument. A federation's reference resolver has one argument fewer than others.
  const info = context.getArgs().at(-1) as { [GRAPHQL_FIELDSET]?: (context: ExecutionContext) => unknown };
  if (info[GRAPHQL_FIELDSET]) return info[GRAPHQL_FIELDSET](context);
  throw new PolicyError(
    '@Fields() in a resolver needs FieldsetsGraphQLModule. Import it from nestjs-fieldsets/graphql.',
  );
}

function inHandler(context: ExecutionContext): Fieldset {
  const fieldset = offeredFieldset(context);
  if (fieldset) return fieldset;
  throw new PolicyError(
    `@Fields() in ${context.getClass().name}.${context.getHandler().name} has no selection to give. Add @Serialize().`,
  );
}

const fieldsParameter = createParamDecorator((_data: unknown, context: ExecutionContext) =>
  context.getType<string>() === 'graphql' ? inResolver(context) : inHandler(context),
);

/**
 * Gives a handler or a resolver the `Fieldset`: the client's selection, narrowed to what this viewer may see. Pass it
 * to a finder or a projection, or ask it whether a field will be sent.
 *
 * @example
 * class UsersController {
 *   constructor(private readonly users: Repository<User>) {}
 *
 *   @Get()
 *   @Serialize(UserPolicy)
 *   list(@Fields() fields: Fieldset) {
 *     return this.users.find({ relations: { articles: fields.has('articles') } });
 *   }
 * }
 * @throws PolicyError on a request to a route that the library doesn't filter, such as one with `@SkipFieldsets()`.
 */
export function Fields(): ParameterDecorator {
  return (target, key, index) => {
    Reflect.defineMetadata(TAKES_FIELDS, true, target.constructor, key as string);
    fieldsParameter()(target, key, index);
  };
}
