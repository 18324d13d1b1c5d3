import type { Class } from '../utils.js';

/** The options of Nest's `ClassSerializerInterceptor` and `@SerializeOptions()`. */
export interface ClassTransformerOptions {
  strategy?: 'excludeAll' | 'exposeAll';
  excludeExtraneousValues?: boolean;
  groups?: string[];
  version?: number;
  excludePrefixes?: string[];
  ignoreDecorators?: boolean;
  // eslint-disable-next-line @typescript-eslint/no-unsafe-function-type -- class-transformer's own type
  targetMaps?: { target: Function; properties: Record<string, Function> }[];
  enableCircularCheck?: boolean;
  enableImplicitConversion?: boolean;
  exposeDefaultValues?: boolean;
  exposeUnsetFields?: boolean;
  /** Plain results become instances of this class first. */
  type?: Class;
  /** The copy of class-transformer that the app's classes are decorated with. */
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
