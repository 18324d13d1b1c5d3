import type { Route } from '../../nest/route.js';
import type { Policy } from '../../policy/index.js';
import type { Schema } from './schema.js';
import type { Views } from './views.js';

export interface Response {
  description?: string;
  content?: Record<string, { schema?: Schema }>;
}

export interface Operation {
  operationId?: string;
  parameters?: { name?: string; in?: string; [key: string]: unknown }[];
  responses?: Record<string, Response>;
}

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

/** Each media type with its schema rewritten. Its examples go, since they may show any field. */
export function rewrite(response: Response, view: (schema: Schema) => Schema): Response {
  if (!response.content) return response;
  const content = Object.entries(response.content).map(([type, { schema }]) => [
    type,
    schema ? { schema: view(schema) } : {},
  ]);
  return { ...response, content: Object.fromEntries(content) as Response['content'] };
}

export function describeResponses(
  operation: Operation,
  route: Route | undefined,
  policy: Policy | undefined,
  views: Views,
): void {
  const responses = Object.entries(operation.responses ?? {});
  const hasSuccess = responses.some(([status]) => status.startsWith('2'));
  const rewritten = responses.map(([status, response]): [string, Response] => {
    const carriesRecords = status !== '204' && (status.startsWith('2') || (status === 'default' && !hasSuccess));
    if (!route || !policy || !carriesRecords || '$ref' in response)
      return [status, rewrite(response, (schema) => views.undeclared(schema))];
    const view = (schema: Schema | undefined): Schema => views.enveloped(policy, route.at[0] ?? [], schema);
    if (response.content || route.sse) return [status, rewrite(response, view)];
    return [status, { ...response, content: { [JSON_TYPE]: { schema: view(undefined) } } }];
  });
  operation.responses = Object.fromEntries(rewritten);
}

export function describeSelection(operation: Operation, param: string): void {
  const parameters = (operation.parameters ??= []);
  if (!parameters.some(({ name, in: place }) => name === param && place === 'query')) {
    const description = 'The fields to send, as in `a,b{c}`. `*` is the default fields, and `-a` leaves one out.';
    parameters.push({ name: param, in: 'query', required: false, description, schema: { type: 'string' } });
  }

  const responses = (operation.responses ??= {});
  const existing = responses['400'];
  if (existing && '$ref' in existing) return;
  const own = existing?.content?.[JSON_TYPE]?.schema;
  const refusal = structuredClone(REFUSAL);
  responses['400'] = {
    description: 'The selection is malformed, too large or, under strict handling, names an unknown field.',
    ...existing,
    content: { ...existing?.content, [JSON_TYPE]: { schema: own ? { anyOf: [own, refusal] } : refusal } },
  };
}
