import { createParamDecorator, type ExecutionContext, UseInterceptors } from '@nestjs/common';
import { PolicyError, rejectUnknownOptions } from '../errors.js';
import { hasTransformerDecorators } from '../integrations/class-transformer/dialect.js';
import { isPlainObject } from '../language.js';
import { undeclaredClass } from '../policy/catalog.js';
import { isDeclaration, type PolicyLike } from '../policy/model.js';
import { checkReference } from '../policy/reference.js';
import { shapeOfClass } from '../policy/registry.js';
import { splitPath } from '../serialize/options.js';
import { exchangeOfParameter } from './exchange.js';
import { DeclaringInterceptor } from './interceptor.js';
import { DECLARATION, GRAPHQL_FIELDSET, TAKES_FIELDS } from './keys.js';
import { checkParam } from './options.js';
import type { RouteDeclaration } from './route.js';

/** What `@Serialize` takes beside the policy. */
export interface SerializeRouteOptions {
  /** The dotted path of the records inside an envelope. The selection is relative to them. */
  at?: string;
  /** Another name for the selection's parameter, or `false` for none. */
  param?: string | false;
}

function declare(declaration: RouteDeclaration): ClassDecorator & MethodDecorator {
  return (target: object, key?: string | symbol, descriptor?: PropertyDescriptor): void => {
    const holder = (descriptor?.value ?? target) as { name: string };
    if (Reflect.hasOwnMetadata(DECLARATION, holder)) {
      throw new PolicyError(`${holder.name} has more than one of @Serialize() and @SkipFieldsets(). Keep one.`);
    }
    Reflect.defineMetadata(DECLARATION, declaration, holder);
    if (!declaration.skip)
      UseInterceptors(DeclaringInterceptor)(target, key as string, descriptor as PropertyDescriptor);
  };
}

function routePolicy(given: unknown): RouteDeclaration['policy'] {
  const policy = checkReference(
    '@Serialize()',
    given,
    'Give it a policy or a class that is defined before the controller.',
  );
  if (typeof policy !== 'function') return policy;
  if (!policy.prototype) throw new PolicyError('@Serialize() takes no thunk. Give it the policy or the class itself.');
  if (shapeOfClass(policy) || hasTransformerDecorators(policy)) return policy;
  throw undeclaredClass(policy);
}

/** Declares what a handler, or each handler of a controller, returns: a record, a collection or a stream of them. */
export function Serialize(policy: PolicyLike, options?: SerializeRouteOptions): ClassDecorator & MethodDecorator;
/** Keeps the controller's policy, or else leaves the route undeclared on purpose. */
export function Serialize(options?: SerializeRouteOptions): ClassDecorator & MethodDecorator;
export function Serialize(...given: unknown[]): ClassDecorator & MethodDecorator {
  const [first, second] = given;
  const hasPolicy = given.length > 0 && (isDeclaration(first) || !isPlainObject(first));
  const policy = hasPolicy ? routePolicy(first) : undefined;
  const options = ((hasPolicy ? second : first) ?? {}) as SerializeRouteOptions;
  rejectUnknownOptions('@Serialize()', options, ['at', 'param']);
  splitPath(options.at);
  checkParam(options.param);
  return declare({ ...options, policy });
}

/** Leaves a handler or a controller alone: no policy, no selection. */
export function SkipFieldsets(): ClassDecorator & MethodDecorator {
  return declare({ skip: true });
}

function fieldsetOf(_data: unknown, context: ExecutionContext): unknown {
  if (context.getType<string>() === 'graphql') {
    const build = context.getArgByIndex<{ [GRAPHQL_FIELDSET]?: (context: ExecutionContext) => unknown }>(3)[
      GRAPHQL_FIELDSET
    ];
    if (build) return build(context);
    throw new PolicyError(
      '@Fields() in a resolver needs FieldsetsGraphQLModule. Import it from nestjs-fieldsets/graphql.',
    );
  }
  const exchange = exchangeOfParameter(context);
  if (exchange) return exchange.plan.fieldset;
  throw new PolicyError(
    `@Fields() in ${context.getClass().name}.${context.getHandler().name} has no selection to give. Add @Serialize().`,
  );
}

const fieldsParameter = createParamDecorator(fieldsetOf);

/** Gives a handler the `Fieldset`: the selection, already narrowed to this viewer. */
export function Fields(): ParameterDecorator {
  return (target, key, index) => {
    Reflect.defineMetadata(TAKES_FIELDS, true, target.constructor, key as string);
    fieldsParameter()(target, key, index);
  };
}
