import { createParamDecorator, type ExecutionContext } from '@nestjs/common';
import { PolicyError } from '../../errors.js';
import { remember } from '../../utils.js';
import type { Fieldset } from '../../policy/index.js';
import { GRAPHQL_FIELDSET, TAKES_FIELDS } from '../keys.js';
import { messageAnchor } from '../transports/messages.js';

// Global, because the decorator and the interceptor may come from different builds.
const KEY = Symbol.for('nestjs-fieldsets.offeredFieldsets');
type Offers = WeakMap<object, Map<unknown, Fieldset>>;
const offered: Offers = ((globalThis as { [KEY]?: Offers })[KEY] ??= new WeakMap());

/** Parameter decorators get another context object than interceptors do, so they meet at an object of the request. */
function anchorOf(context: ExecutionContext): object | undefined {
  return context.getType() === 'http' ? context.getArgByIndex<object>(0) : messageAnchor(context);
}

/** Several handlers may get one message. A request has one, and its decorator may know it by another function. */
function takerOf(context: ExecutionContext): unknown {
  return context.getType() === 'http' ? undefined : context.getHandler();
}

/** Leaves the fieldset where this request's `@Fields()` will find it. */
export function offerFieldset(context: ExecutionContext, fieldset: Fieldset): void {
  const anchor = anchorOf(context);
  if (anchor) remember(offered, anchor, () => new Map<unknown, Fieldset>()).set(takerOf(context), fieldset);
}

function inResolver(context: ExecutionContext): unknown {
  // It comes last, and a federation's reference resolver has one argument fewer.
  const info = context.getArgs().at(-1) as { [GRAPHQL_FIELDSET]?: (context: ExecutionContext) => unknown };
  if (info[GRAPHQL_FIELDSET]) return info[GRAPHQL_FIELDSET](context);
  throw new PolicyError(
    '@Fields() in a resolver needs FieldsetsGraphQLModule. Import it from nestjs-fieldsets/graphql.',
  );
}

function inHandler(context: ExecutionContext): Fieldset {
  const anchor = anchorOf(context);
  const fieldset = anchor && offered.get(anchor)?.get(takerOf(context));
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
