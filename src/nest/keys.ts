// The keys of our metadata and providers. They are shared symbols, because an app can load both of our builds at once.

/** The provider token of the app's `Runtime`. */
export const RUNTIME = Symbol.for('nestjs-fieldsets.Runtime');

/** The provider token that marks a module made by `forRoot` or `forRootAsync`. */
export const ROOT = Symbol.for('nestjs-fieldsets.root');

/** Metadata: what `@Serialize` or `@SkipFieldsets` says of a handler or controller. */
export const DECLARATION = Symbol.for('nestjs-fieldsets.declaration');

/** Metadata: the handler has a `@Fields()` parameter. */
export const TAKES_FIELDS = Symbol.for('nestjs-fieldsets.takesFields');

/** On the prototype of one of our interceptors: its `OwnKind`. */
export const KIND = Symbol.for('nestjs-fieldsets.kind');

/** On an interceptor that the hook made to run a step. */
export const STEP = Symbol.for('nestjs-fieldsets.step');

/** On an execution context: the `Exchange` in progress. */
export const EXCHANGE = Symbol.for('nestjs-fieldsets.exchange');

/** On a GraphQL resolve info: builds that resolver's fieldset. */
export const GRAPHQL_FIELDSET = Symbol.for('nestjs-fieldsets.graphqlFieldset');

/** On a GraphQL root field's path: the context that its guards saw. */
export const GRAPHQL_CONTEXT = Symbol.for('nestjs-fieldsets.graphqlContext');

/** The provider token by which the audit knows that GraphQL is wired. */
export const GRAPHQL_WIRED = Symbol.for('nestjs-fieldsets.graphqlWired');

// Metadata of Nest's own, by value: it is not exported, or belongs to an optional peer.
export const SERIALIZE_OPTIONS = 'class_serializer:options';
export const CACHE_KEY = 'cache_module:cache_key';

export function metadata<T>(key: string | symbol, target: object, property?: string): T | undefined {
  return (property === undefined ? Reflect.getMetadata(key, target) : Reflect.getMetadata(key, target, property)) as
    T | undefined;
}
