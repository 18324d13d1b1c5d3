import { RequestMethod } from '@nestjs/common';
import { PolicyError } from '../../errors.js';
import { toList } from '../../language.js';
import type { Handler } from '../../nest/handlers.js';
import { metadata } from '../../nest/keys.js';

/** Parameters and wildcards are spelt differently in Nest and in OpenAPI, so only their positions count. */
function segmentsOf(path: string): string[] {
  return path
    .split('/')
    .filter(Boolean)
    .map((segment) => (/[:{*]/.test(segment) ? '*' : segment));
}

/** How many of the path's last segments the handler's own path accounts for, or -1. Prefixes and versions come before. */
function overlap({ controller, method }: Handler, segments: readonly string[]): number {
  const pathsOn = (holder: object): readonly string[] => toList(metadata<string | string[]>('path', holder) ?? '');
  const lengths = pathsOn(controller)
    .flatMap((above) => pathsOn(method).map((below) => segmentsOf(`${above}/${below}`)))
    .filter((own) => own.every((segment, index) => segment === segments[segments.length - own.length + index]))
    .map((own) => own.length);
  return Math.max(-1, ...lengths);
}

function hasId({ controller, key, method }: Handler, id: string | undefined): boolean {
  const own =
    metadata<{ operationId?: string }>('swagger/apiOperation', method)?.operationId ?? `${controller.name}_${key}`;
  return id !== undefined && id.startsWith(own) && /^($|[_[])/.test(id.slice(own.length));
}

function hasVersion({ controller, method }: Handler, segments: readonly string[]): boolean {
  const versions = toList(metadata('__version__', method) ?? metadata('__version__', controller));
  return versions.some(
    (version) => typeof version === 'string' && segments.some((segment) => segment.replace(/^\D*/, '') === version),
  );
}

/** The handler behind an operation: by its id where the app kept Swagger's, and else by its path. */
export function handlerOf(
  handlers: readonly Handler[],
  verb: string,
  path: string,
  id: string | undefined,
): Handler | undefined {
  const segments = segmentsOf(path);
  const narrow = (candidates: Handler[], keeps: (handler: Handler) => boolean): Handler[] =>
    candidates.some(keeps) ? candidates.filter(keeps) : candidates;

  let found = handlers.filter((handler) => {
    const own = RequestMethod[metadata<RequestMethod>('method', handler.method) ?? RequestMethod.GET];
    return (own === 'ALL' || own === verb.toUpperCase()) && (hasId(handler, id) || overlap(handler, segments) >= 0);
  });
  found = narrow(found, (handler) => hasId(handler, id));
  const longest = Math.max(...found.map((handler) => overlap(handler, segments)));
  found = narrow(found, (handler) => overlap(handler, segments) === longest);
  found = narrow(found, (handler) => hasVersion(handler, segments));

  if (new Set(found.map(({ method }) => method)).size <= 1) return found[0];
  const names = found.map(({ controller, key }) => `${controller.name}.${key}`).join(' or ');
  throw new PolicyError(
    `${verb.toUpperCase()} ${path} could be ${names}. Give each an @ApiOperation({ operationId }).`,
  );
}
