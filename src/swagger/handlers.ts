import { RequestMethod, VersioningType } from '@nestjs/common';
import { MODULE_PATH, VERSION_METADATA } from '@nestjs/common/constants.js';
import type { VersionValue } from '@nestjs/common/interfaces/version-options.interface.js';
import type { ApplicationConfig, ModulesContainer } from '@nestjs/core';
import { RoutePathFactory } from '@nestjs/core/router/route-path-factory.js';
import { PolicyError } from '../errors.js';
import { findHandlers, type Handler, metadata } from '../nest/index.js';
import { toList } from '../utils.js';
import type { OperationAt } from './document.js';

/** A handler, with what Swagger makes its operations' paths and ids from. */
interface Endpoint {
  readonly handler: Handler;
  readonly verb: string;
  readonly paths: readonly string[];
  /** The paths as Swagger writes them under `ignoreGlobalPrefix`. */
  readonly unprefixed: readonly string[];
  readonly versions: readonly string[];
}

/** A Nest path as OpenAPI writes it, less the names of its parameters: `/users/:id` gives `/users/{}`. */
function templateOf(path: string): string {
  const TOKEN = /::|\\:|\[:\]|[:*]\w+(?:\([^)]*\))?[?*+]?|\(\.\*\)|[*{}]/g;
  const written = path.replace(TOKEN, (token) => {
    const marksOptionalPart = token === '{' || token === '}';
    if (marksOptionalPart) return '';
    const isEscapedColon = /:\]?$/.test(token);
    return isEscapedColon ? ':' : '{}';
  });
  return written.replace(/(.)\/$/, '$1');
}

function endpointOf(handler: Handler, modules: ModulesContainer, config: ApplicationConfig): Endpoint {
  const { controller, method, module } = handler;
  const verb = metadata<RequestMethod>('method', method) ?? RequestMethod.GET;
  const versioningOptions = config.getVersioning();
  const methodVersion: VersionValue | undefined = metadata(VERSION_METADATA, method);
  const defaultVersion: VersionValue | undefined = versioningOptions?.defaultVersion;
  const controllerVersion: VersionValue | undefined = metadata(VERSION_METADATA, controller) ?? defaultVersion;
  const parts: Parameters<RoutePathFactory['create']>[0] = {
    modulePath:
      metadata<string>(MODULE_PATH + modules.applicationId, module.metatype) ??
      metadata<string>(MODULE_PATH, module.metatype),
    ctrlPath: metadata<string>('path', controller),
    methodPath: metadata<string>('path', method),
    ...(versioningOptions?.type === VersioningType.URI && { methodVersion, controllerVersion, versioningOptions }),
  };
  const pathsUnder = (globalPrefix: string): string[] =>
    new RoutePathFactory(config).create({ ...parts, globalPrefix }, verb).map(templateOf);
  return {
    handler,
    verb: RequestMethod[verb],
    paths: pathsUnder(config.getGlobalPrefix()),
    unprefixed: pathsUnder(''),
    versions: toList(methodVersion ?? controllerVersion).filter((version) => typeof version === 'string'),
  };
}

function ownIdOf({ method }: Handler): string | undefined {
  return metadata<{ operationId?: string }>('swagger/apiOperation', method)?.operationId;
}

/** Whether Swagger would give the handler this id by default. It appends a suffix for each version or path. */
function hasId({ handler }: Endpoint, id: string): boolean {
  const own = ownIdOf(handler);
  const usual = `${handler.controller.name}_${handler.key}`;
  return own === undefined ? id.startsWith(usual) && /^($|[_[])/.test(id.slice(usual.length)) : id === own;
}

function isDocumented({ controller, method }: Handler): boolean {
  return (
    !metadata<boolean[]>('swagger/apiExcludeController', controller)?.[0] &&
    !metadata<{ disable?: boolean }>('swagger/apiExcludeEndpoint', method)?.disable
  );
}

/** Finds the handlers behind a document's operations. */
export class Handlers {
  readonly all: readonly Handler[];
  private readonly endpoints: readonly Endpoint[];

  constructor(modules: ModulesContainer, config: ApplicationConfig) {
    this.all = findHandlers(modules).filter(({ transport }) => transport === 'http');
    this.endpoints = this.all.filter(isDocumented).map((handler) => endpointOf(handler, modules, config));
  }

  /**
   * Finds an operation's handler by its path. The operation's id decides where handlers share a path, as versions in
   * a header do, or where the app has changed the paths in the document.
   *
   * @param areAlike whether two handlers would be described the same, so that it doesn't matter which it is
   */
  behind({ verb, path, operation }: OperationAt, areAlike: (a: Handler, b: Handler) => boolean): Handler | undefined {
    const id = operation.operationId ?? '';
    const template = path?.replace(/\{[^}]*\}/g, '{}');
    const isAt = (own: string): boolean => own === template;
    const isAtEnd = (own: string): boolean => own !== '/' && template?.endsWith(own) === true;
    // The surest comes first, and the first that any endpoint passes is used.
    const tests: ((endpoint: Endpoint) => boolean)[] = [
      (endpoint) => [...endpoint.paths, ...endpoint.unprefixed].some(isAt) && hasId(endpoint, id),
      ({ paths }) => paths.some(isAt),
      ({ unprefixed }) => unprefixed.some(isAt),
      (endpoint) => hasId(endpoint, id),
      ({ unprefixed }) => unprefixed.some(isAtEnd),
    ];
    // An `operationIdFactory` has the names of the controller and the method, and the version, to go on.
    const mentions = (name: string): boolean => id.toLowerCase().includes(name.toLowerCase());
    const hints: ((endpoint: Endpoint) => boolean)[] = [
      ({ handler }) => toList(ownIdOf(handler) ?? []).some((own) => id.startsWith(`${own}_`)),
      ({ handler }) => mentions(handler.controller.name),
      ({ handler }) => id === handler.key,
      ({ handler }) => mentions(handler.key),
      ({ versions }) => versions.some((version) => id.endsWith(version)),
    ];

    const answering = this.endpoints.filter((endpoint) => endpoint.verb === 'ALL' || endpoint.verb === verb);
    let found = answering.filter(tests.find((test) => answering.some(test)) ?? (() => false));
    for (const hint of hints) if (found.some(hint)) found = found.filter(hint);

    const [first, ...others] = found.map(({ handler }) => handler);
    if (!first) return undefined;
    const rivals = others.filter((other) => !areAlike(first, other));
    if (rivals.length === 0) return first;
    const names = [first, ...rivals].map(({ controller, key }) => `${controller.name}.${key}`).join(' or ');
    throw new PolicyError(`${verb} ${path ?? id} could be ${names}. Give each an @ApiOperation({ operationId }).`);
  }
}
