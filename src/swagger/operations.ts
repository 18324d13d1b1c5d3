import { type Components, inlined, type Media, type Operation, type Parameter, type Response } from './document.js';
import type { Envelope } from './envelope.js';
import { propertiesOf, type Schema, type Schemas, unionOf, valueAt } from './schema.js';

const JSON_TYPE = 'application/json';

const REFUSAL: Schema = {
  type: 'object',
  properties: {
    statusCode: { type: 'integer' },
    error: { type: 'string' },
    code: { type: 'string', enum: ['FIELDS_SYNTAX', 'FIELDS_UNKNOWN', 'FIELDS_LIMIT'] },
    message: { anyOf: [{ type: 'string' }, { type: 'array', items: { type: 'string' } }] },
    position: { type: 'integer' },
    unknown: { type: 'array', items: { type: 'string' } },
  },
};

export const BAD_SELECTION = 'The selection is malformed, too large or, under strict handling, names an unknown field.';
export const BAD_PAGE = 'A parameter is malformed, is past its limit, or names an unknown field.';

/** @param defaults the route's default fields, if it has its own */
export function selectionParameter(name: string, defaults: string | undefined): Parameter {
  const description =
    'The fields to send, as in `a,b{c}`. `*` is the default fields, and `-a` leaves one out.' +
    (defaults ? ` The default fields here are: ${defaults}` : '');
  return { name, description, schema: { type: 'string' } };
}

/** How one operation's responses are made. */
export interface Reply {
  readonly envelope: Envelope;
  /** The view of the responses that don't carry its records. */
  readonly viewOfOther: (schema: Schema) => Schema;
  /** The route's policy says enough to describe a JSON body that the app didn't. */
  readonly isDeclared: boolean;
  readonly isEvents: boolean;
}

/** Writes what the library does into a document's operations. */
export class OperationWriter {
  constructor(
    private readonly components: Components,
    private readonly schemas: Schemas,
  ) {}

  writeResponses(operation: Operation, { envelope, viewOfOther, isDeclared, isEvents }: Reply): void {
    const responses = (operation.responses ??= {});
    const statuses = Object.keys(responses).filter((status) => !status.startsWith('x-'));
    const hasSuccess = statuses.some((status) => status.startsWith('2'));
    for (const status of statuses) {
      const given = responses[status] as Response;
      const carriesRecords = status.startsWith('2') ? status !== '204' : status === 'default' && !hasSuccess;
      if (!carriesRecords) {
        responses[status] = this.rewrite(given, viewOfOther);
        continue;
      }
      // A shared response may be used under several policies.
      const response = inlined(given, this.components);
      const described = this.rewrite(response, (schema) => envelope.view(schema));
      const schema = response.content?.[JSON_TYPE]?.schema;
      const isMissing = !response.content || (JSON_TYPE in response.content && !described.content?.[JSON_TYPE]?.schema);
      if (isDeclared && !isEvents && isMissing && !response.$ref)
        described.content = { ...described.content, [JSON_TYPE]: { schema: envelope.view(undefined) } };
      responses[status] = described;
      if (!isEvents && envelope.mayBeHidden(schema))
        responses['404'] ??= { description: 'There is no such record, or the viewer may not see it.' };
    }
  }

  /** The response with its schemas rewritten. Its examples go, since they may show any field. */
  rewrite(response: Response, view: (schema: Schema) => Schema): Response {
    if (!response.content) return response;
    const media = Object.entries(response.content).map(([type, given]): [string, Media] => {
      const { schema, itemSchema } = inlined(given, this.components);
      return [type, { schema: schema && view(schema), itemSchema: itemSchema && view(itemSchema) }];
    });
    const sent = propertiesOf({ anyOf: media.flatMap(([, { schema }]) => (schema ? [schema] : [])) }, this.schemas);
    // A link names the field of the body that it is made from, so it goes if that field isn't sent.
    const isUsable = (link: unknown): boolean =>
      [...JSON.stringify(link).matchAll(/\$response\.body#\/([^/"}]+)/g)].every(
        ([, key = '']) => sent.has(key) || (sent.size === 0 && /^\d+$/.test(key)),
      );
    const links =
      response.links && Object.fromEntries(Object.entries(response.links).filter(([, link]) => isUsable(link)));
    return { ...response, content: Object.fromEntries(media), links };
  }

  /** Adds our query parameters, unless the app has described them itself, and the 400 that refuses a bad one. */
  writeParameters(operation: Operation, ours: readonly Parameter[], refusal: string): void {
    const parameters = (operation.parameters ??= []);
    const described = parameters.map((one) => inlined(one, this.components)).filter((one) => one.in === 'query');
    for (const { name, ...rest } of ours) {
      if (!described.some((one) => one.name === name)) parameters.push({ name, in: 'query', required: false, ...rest });
    }

    const responses = (operation.responses ??= {});
    const existing = responses['400'];
    if (existing?.$ref) return;
    const own = valueAt(existing, ['content', JSON_TYPE, 'schema']) as Schema | undefined;
    responses['400'] = {
      description: refusal,
      ...existing,
      content: { ...existing?.content, [JSON_TYPE]: { schema: unionOf(own ? [own, REFUSAL] : [REFUSAL]) } },
    };
  }
}
