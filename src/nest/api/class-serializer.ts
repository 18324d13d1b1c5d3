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
 * A drop-in for Nest's class of the same name: change the import, and keep the arguments and the routes. Responses stay
 * as they were, clients gain `?fields=`, and policies apply.
 *
 * @example
 * class UsersController {
 *   @Get('me')
 *   @UseInterceptors(ClassSerializerInterceptor)
 *   me() {
 *     return new User();
 *   }
 * }
 */
@Injectable()
export class ClassSerializerInterceptor extends NestClassSerializerInterceptor {
  /**
   * Takes the same arguments as Nest's class.
   *
   * @param reflector the app's `Reflector`
   * @param defaultOptions class-transformer's options, to which a route's `@SerializeOptions` adds
   * @throws PolicyError if class-transformer's metadata can't be read.
   */
  constructor(reflector: unknown, defaultOptions: ClassSerializerInterceptorOptions = {}) {
    super(reflector, defaultOptions);
    // Metadata that can't be read stops the boot. A transformerPackage reads its own.
    if (!defaultOptions.transformerPackage) transformerDecorators({ options: {} });
    installHook();
  }

  /**
   * Runs Nest's own serializer. It is reached only where the library leaves the work to Nest, or from a subclass.
   *
   * @throws PolicyError if the app runs on a second copy of `@nestjs/core`, where no policy would apply.
   */
  override intercept(
    context: ExecutionContext,
    next: CallHandler,
  ): ReturnType<NestClassSerializerInterceptor['intercept']> {
    if (isFromOtherCore(context) && context.getType<string>() !== 'graphql') throw missedHook(context);
    return super.intercept(context, next);
  }
}
markKind(ClassSerializerInterceptor, 'dropIn');
