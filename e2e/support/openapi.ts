import { Validator } from '@seriousme/openapi-schema-validator';
import Ajv from 'ajv';
import addFormats from 'ajv-formats';

export async function expectValidDocument(document) {
  expect(await new Validator().validate(structuredClone(document))).toEqual({ valid: true });
}

/** The errors of a body against its operation's schema. Objects are closed first, so an undocumented field is one. */
export function errorsAgainst(document, path, body, { status = 200, method = 'get' } = {}) {
  const { schema } = document.paths[path][method].responses[status].content['application/json'];
  const close = (_, value) =>
    value?.properties && value.type === 'object' ? { ...value, additionalProperties: false } : value;
  const validate = addFormats(new Ajv({ strict: false })).compile(
    JSON.parse(JSON.stringify({ ...schema, components: document.components }), close),
  );
  return validate(body) ? [] : validate.errors;
}
