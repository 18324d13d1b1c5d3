import type { Class } from '../utils.js';

/**
 * The options of Nest's `ClassSerializerInterceptor` and `@SerializeOptions()`, as the option `classTransformer` takes them.
 *
 * @example
 * const classTransformer: ClassTransformerOptions = { excludePrefixes: ['_'], version: 2 };
 * FieldsetsModule.forRoot({ classTransformer });
 */
export interface ClassTransformerOptions {
  /**
   * With `'excludeAll'`, only properties that have `@Expose` are sent. A class's own `@Exclude()` or `@Expose()` wins.
   *
   * @default 'exposeAll'
   */
  strategy?: 'excludeAll' | 'exposeAll';
  /**
   * Sends only those properties of an instance that have `@Expose`.
   *
   * @default false
   */
  excludeExtraneousValues?: boolean;
  /** A property whose `@Expose` names groups is sent only if one of them is listed here. */
  groups?: string[];
  /** Sends a property only if this is at least its `since`, and below its `until`. */
  version?: number;
  /** Leaves out every property whose name starts with one of these. */
  excludePrefixes?: string[];
  /**
   * Ignores aliases and exposed getters. Unlike in class-transformer, excluded properties stay hidden.
   *
   * @default false
   */
  ignoreDecorators?: boolean;
  /** Gives properties of a class a `@Type`, where you can't decorate that class. */
  // eslint-disable-next-line @typescript-eslint/no-unsafe-function-type -- class-transformer's own type
  targetMaps?: { target: Function; properties: Record<string, Function> }[];
  /**
   * Passed on to class-transformer for the option `type`. A cycle in a response is ended either way.
   *
   * @default false
   */
  enableCircularCheck?: boolean;
  /**
   * Under the option `type`, converts each value to its property's TypeScript type.
   *
   * @default false
   */
  enableImplicitConversion?: boolean;
  /**
   * Under the option `type`, keeps a property's default value where the result has none.
   *
   * @default false
   */
  exposeDefaultValues?: boolean;
  /**
   * Under the option `type`, sets an exposed property to `undefined` where the result has no value for it.
   *
   * @default true
   */
  exposeUnsetFields?: boolean;
  /** Makes each result an instance of this class before it is sent. */
  type?: Class;
  /** The copy of class-transformer that the app's classes are decorated with, if it isn't the installed one. */
  transformerPackage?: object;
}

/** What a `@Transform` finds in its `options` where the app set nothing. */
export const TRANSFORMER_DEFAULTS: ClassTransformerOptions = {
  enableCircularCheck: false,
  enableImplicitConversion: false,
  excludeExtraneousValues: false,
  exposeDefaultValues: false,
  exposeUnsetFields: true,
  ignoreDecorators: false,
};

export function hasExcludedPrefix({ excludePrefixes }: ClassTransformerOptions, key: string): boolean {
  return excludePrefixes?.some((prefix) => key.startsWith(prefix)) === true;
}

/** class-transformer never copies these. */
export function isReserved(key: string): boolean {
  return key === '__proto__' || key === 'constructor';
}
