// The option `encode`: sends JSON that we wrote, where the platform would have stringified an object.
import { Observable } from 'rxjs';
import { remember } from '../../../utils.js';
import { type HttpResponse, setHeader } from './headers.js';

interface ExpressResponse extends HttpResponse {
  readonly app?: { get(setting: string): unknown };
  send: (body: unknown) => unknown;
  json: (body: unknown) => unknown;
}

interface FastifyReply extends HttpResponse {
  readonly request?: { readonly routeOptions?: { readonly schema?: { readonly response?: unknown } } };
}

const JSON_TYPE = 'application/json; charset=utf-8';

const JSON_SETTINGS = ['json replacer', 'json spaces', 'json escape'];

const fastifyKeys = new Map<string, symbol | undefined>();

/** Reads a property that Fastify keeps under a symbol, and has no public getter for. */
function fastifyPrivate(holder: object, name: string): unknown {
  let key = fastifyKeys.get(name);
  if (key === undefined || !(key in holder)) {
    key = Object.getOwnPropertySymbols(holder).find(({ description }) => description === name);
    fastifyKeys.set(name, key);
  }
  return key && (holder as Record<symbol, unknown>)[key];
}

/** Whether the platform would answer an object with its plain `JSON.stringify`, so that we may give it ours instead. */
export function takesEncoded(response: HttpResponse): boolean {
  if (response.getHeader('content-type') !== undefined) return false;
  const { app } = response as ExpressResponse;
  if (app) return !Object.hasOwn(response, 'json') && !JSON_SETTINGS.some((setting) => app.get(setting));
  const options = (response as FastifyReply).request?.routeOptions;
  // Early versions of Fastify 4 have these options without the schema, and so can't say that there is none.
  if (!options || !('schema' in options)) return false;
  // What `reply.serializer()` was given would be run on our JSON.
  return !options.schema?.response && fastifyPrivate(response, 'fastify.reply.serializer') === null;
}

const isOwnSend = new WeakMap<object, boolean>();

/** JSON is a string to a wrapper of `send`, and on Fastify also to an `onSend` hook and to middleware that wraps `end`. */
function takesBytes(response: HttpResponse): boolean {
  const { app, send } = response as ExpressResponse;
  // Express's own `send` is known by the name of a setting that it reads.
  if (app) return remember(isOwnSend, send, () => String(send).includes('etag fn'));
  const route = fastifyPrivate((response as FastifyReply).request ?? {}, 'fastify.context') as { onSend?: unknown };
  // Fastify 4 gives the body to `write`, and Fastify 5 to `end`.
  const isWrapped = ['write', 'end'].some((method) => Object.hasOwn(response.raw ?? {}, method));
  return route?.onSend === null && !Object.hasOwn(response, 'send') && !isWrapped;
}

/** A reply that is JSON already. */
export class EncodedReply {
  constructor(private readonly body: string | Buffer) {}

  /** What to give Nest, so that the body reaches the platform's `send`. */
  handOver(response: HttpResponse): unknown {
    const { body } = this;
    if (typeof body === 'string' || !takesBytes(response)) return body.toString();
    const express = response as ExpressResponse;
    if (!express.app) return body;
    // Nest gives every object to `res.json`, though `res.send` takes a Buffer and sets the same headers.
    const { json } = express;
    express.json = (given) => (given === this ? express.send(body) : json.call(express, given));
    return this;
  }

  /** For an adapter of the app's own that stringifies the reply after all. */
  toJSON(): unknown {
    return JSON.parse(this.body.toString());
  }
}

/** Gives Nest the JSON, and sets its content type. The type is removed if another kind of reply or an error follows. */
export function sendEncoded(replies: Observable<unknown>, response: HttpResponse): Observable<unknown> {
  return new Observable((subscriber) => {
    let isTyped = false;

    function setTyped(typed: boolean): void {
      if (typed) setHeader(response, 'Content-Type', JSON_TYPE);
      else if (isTyped && !(response.raw ?? response).headersSent) response.removeHeader('content-type');
      isTyped = typed;
    }

    return replies.subscribe({
      next(reply) {
        setTyped(reply instanceof EncodedReply);
        subscriber.next(reply instanceof EncodedReply ? reply.handOver(response) : reply);
      },
      error(error: unknown) {
        setTyped(false);
        subscriber.error(error);
      },
      complete: () => subscriber.complete(),
    });
  });
}
