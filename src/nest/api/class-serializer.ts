import {
  type CallHandler,
  type ExecutionContext,
  type ClassSerializerInterceptorOptions,
  Injectable,
  ClassSerializerInterceptor as NestClassSerializerInterceptor,
} from '@nestjs/common';
import { transformerDecorators } from '../../class-transformer/index.js';
import { installHook, isFromOtherCore, missedHook } from '../chain/hook.js';
import { markKind } from '../chain/kinds.js';

// The drop-in has no serializing code of its own. The hook replaces it with a filter step, and wherever that would not
// do the same (a subclass's own code, a skipped route, GraphQL), Nest's code runs as it always did.

/**
 * Takes the place of Nest's class of the same name, with the same arguments and on the same routes.
 * It keeps every response, and adds `?fields=` and policies.
 */
@Injectable()
export class ClassSerializerInterceptor extends NestClassSerializerInterceptor {
  constructor(reflector: unknown, defaultOptions: ClassSerializerInterceptorOptions = {}) {
    super(reflector, defaultOptions);
    // Metadata that can't be read stops the boot. A transformerPackage reads its own.
    if (!defaultOptions.transformerPackage) transformerDecorators({ options: {} });
    installHook();
  }

  /** @throws PolicyError if the app runs on a second copy of `@nestjs/core`, where no policy would apply. */
  override intercept(
    context: ExecutionContext,
    next: CallHandler,
  ): ReturnType<NestClassSerializerInterceptor['intercept']> {
    if (isFromOtherCore(context) && context.getType<string>() !== 'graphql') throw missedHook(context);
    return super.intercept(context, next);
  }
}
markKind(ClassSerializerInterceptor, 'dropIn');
