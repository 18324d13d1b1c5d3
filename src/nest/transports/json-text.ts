import type { HttpResponse } from '../headers.js';

interface ExpressResponse extends HttpResponse {
  readonly app?: { get(setting: string): unknown };
}

interface FastifyReply extends HttpResponse {
  readonly request?: { readonly routeOptions?: { readonly schema?: { readonly response?: unknown } } };
  readonly [own: symbol]: unknown;
}

export const JSON_TYPE = 'application/json; charset=utf-8';

const JSON_SETTINGS = ['json replacer', 'json spaces', 'json escape'];

/** Where Fastify keeps what `reply.serializer()` was given. It would be run on our text, and has no public getter. */
let serializerKey: symbol | undefined;

function hasNoSerializer(reply: FastifyReply): boolean {
  if (serializerKey === undefined || !(serializerKey in reply)) {
    serializerKey = Object.getOwnPropertySymbols(reply).find((key) => key.description === 'fastify.reply.serializer');
  }
  return serializerKey !== undefined && reply[serializerKey] === null;
}

/** Whether the platform would answer an object with its plain `JSON.stringify`, so that we may give it that text instead. */
export function takesJsonText(response: HttpResponse): boolean {
  if (response.getHeader('content-type') !== undefined) return false;
  const { app } = response as ExpressResponse;
  if (app) return !Object.hasOwn(response, 'json') && !JSON_SETTINGS.some((setting) => app.get(setting));
  const options = (response as FastifyReply).request?.routeOptions;
  return options !== undefined && !options.schema?.response && hasNoSerializer(response as FastifyReply);
}
