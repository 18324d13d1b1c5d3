import type { AbstractGraphQLDriver, GqlModuleOptions } from '@nestjs/graphql';
import type { Runtime } from '../../nest/index.js';
import { GUEST } from '../../policy/index.js';
import type { Awaitable, Dictionary } from '../../utils.js';
import { filterError, filterFormattedError } from '../execute/errors.js';
import { isPersonal, markPersonal, withResponse } from '../execute/headers.js';
import { ViewerScope } from '../execute/viewer-scope.js';

interface ServerOptions {
  plugins?: object[];
  context?: (...args: unknown[]) => Awaitable<unknown>;
}

/** The part of Apollo Server's request context that is used here. */
interface ApolloRequest {
  readonly contextValue: object;
  readonly overallCachePolicy: { readonly scope?: string; restrict(hint: { scope: 'PRIVATE' }): void };
  readonly response: { readonly body: { readonly singleResult?: { errors?: readonly Dictionary[] } } };
}

/** An error from outside the schema belongs to no resolver, so none of Nest's guards has said who the viewer is. */
const guestOf = (runtime: Runtime): ViewerScope => new ViewerScope(GUEST, runtime.engines.extras);

/** A gateway has no schema of its own, and keeps Apollo Server's options under `server`. */
export function isGateway(options: GqlModuleOptions): boolean {
  return !options.schema && ('server' in options || 'gateway' in options);
}

/** Makes a personal answer private in Apollo's cache policy, and filters errors that come from outside the schema. */
function plugin(runtime: Runtime, ofGateway: boolean): object {
  function listen({ contextValue, overallCachePolicy, response }: ApolloRequest): object {
    // This comes before any plugin's `willSendResponse`, where headers are worked out and responses are stored.
    function executionDidEnd(): void {
      if (ofGateway && overallCachePolicy.scope === 'PRIVATE') markPersonal(contextValue, runtime.vary);
      if (isPersonal(contextValue)) overallCachePolicy.restrict({ scope: 'PRIVATE' });
    }
    async function willSendResponse(): Promise<void> {
      const result = response.body.singleResult;
      if (!result?.errors) return;
      const guest = guestOf(runtime);
      result.errors = await Promise.all(result.errors.map((error) => filterFormattedError(error, guest)));
    }
    return { executionDidStart: () => ({ executionDidEnd }), willSendResponse };
  }
  return { requestDidStart: listen };
}

function extend(server: ServerOptions, runtime: Runtime, ofGateway: boolean): void {
  const { context } = server;
  server.plugins = [...(server.plugins ?? []), plugin(runtime, ofGateway)];
  server.context = async (...args) => {
    try {
      // Express gives `{ req, res }`, and Fastify a request and a reply.
      return withResponse((await context?.(...args)) ?? {}, [(args[0] as Dictionary | undefined)?.res, args[1]]);
    } catch (error) {
      throw await filterError(error, guestOf(runtime));
    }
  };
}

/** Has Nest's Apollo drivers start their server with our plugin. Other drivers mean something else by `plugins`. */
export function extendApollo(driver: AbstractGraphQLDriver, runtime: Runtime): void {
  if (!('wrapFormatErrorFn' in driver)) return;
  const start = driver.start.bind(driver);
  // These options are Nest's copy of the app's, so they can be changed.
  driver.start = (options: GqlModuleOptions & { server?: ServerOptions }) => {
    const ofGateway = isGateway(options);
    extend(ofGateway ? (options.server ??= {}) : (options as ServerOptions), runtime, ofGateway);
    return start(options);
  };
}
