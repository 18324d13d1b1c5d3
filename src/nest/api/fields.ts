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

/** Gives a handler the `Fieldset`: the selection, already narrowed to this viewer. */
export function Fields(): ParameterDecorator {
  return (target, key, index) => {
    Reflect.defineMetadata(TAKES_FIELDS, true, target.constructor, key as string);
    fieldsParameter()(target, key, index);
  };
}
