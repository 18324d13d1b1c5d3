// The option `encode`: sends JSON text that we wrote, where the platform would have stringified an object.
import { Observable } from 'rxjs';
import { type HttpResponse, setHeader } from './headers.js';

interface ExpressResponse extends HttpResponse {
  readonly app?: { get(setting: string): unknown };
}

interface FastifyReply extends HttpResponse {
  readonly request?: { readonly routeOptions?: { readonly schema?: { readonly response?: unknown } } };
  readonly [own: symbol]: unknown;
}

const JSON_TYPE = 'application/json; charset=utf-8';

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
  // Early versions of Fastify 4 have these options without the schema, and so can't say that there is none.
  if (!options || !('schema' in options)) return false;
  return !options.schema?.response && hasNoSerializer(response as FastifyReply);
}

/**
 * A reply that is JSON already. It is text, since Nest would send a Buffer as JSON, and a `StreamableFile` with no
 * ETag.
 */
export class JsonText {
  constructor(readonly text: string) {}
}

/**
 * Gives Nest the text, and sets its content type. The type is removed if a reply that is no JSON text or an error
 * follows.
 */
export function sendJsonText(replies: Observable<unknown>, response: HttpResponse): Observable<unknown> {
  return new Observable((subscriber) => {
    let isTyped = false;

    function setTyped(typed: boolean): void {
      if (typed) setHeader(response, 'Content-Type', JSON_TYPE);
      else if (isTyped && !(response.raw ?? response).headersSent) response.removeHeader('content-type');
      isTyped = typed;
    }

    return replies.subscribe({
      next(reply) {
        setTyped(reply instanceof JsonText);
        subscriber.next(reply instanceof JsonText ? reply.text : reply);
      },
      error(error: unknown) {
        setTyped(false);
        subscriber.error(error);
      },
      complete: () => subscriber.complete(),
    });
  });
}
