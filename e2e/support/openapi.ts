import { DocumentBuilder, SwaggerModule } from '@nestjs/swagger';
import { Validator } from '@seriousme/openapi-schema-validator';
import Ajv from 'ajv/dist/2020';
import addFormats from 'ajv-formats';
import { FieldsetsModule } from 'nestjs-fieldsets';
import { withFieldsets } from 'nestjs-fieldsets/swagger';
import { startApp } from './app';

export const VERSIONS = ['3.0.0', '3.1.0', '3.2.0'];

/** A running app, with Swagger's document as `original`, and `as(...roles)` for ours. Other options are Swagger's. */
export async function documents(
  controllers,
  {
    openapi = '3.0.0',
    configure = undefined,
    imports = [],
    root = [FieldsetsModule.forRoot({ hierarchy: { root: ['admin'] } })],
    ...options
  } = {},
) {
  const started = await startApp({ imports: [...root, ...imports], controllers, configure });
  const original = SwaggerModule.createDocument(started.app, { ...new DocumentBuilder().build(), openapi }, options);
  return { ...started, original, as: (...roles) => withFieldsets(original, started.app, { roles }) };
}

const follow = (document, $ref) =>
  $ref
    .split('/')
    .slice(1)
    .reduce((at, key) => at?.[key], document);

export async function expectValidDocument(document) {
  const references = [...JSON.stringify(document).matchAll(/"\$ref":"([^"]*)"/g)].map(([, $ref]) => $ref);
  expect(references.filter(($ref) => !follow(document, $ref))).toEqual([]);
  expect(await new Validator().validate(structuredClone(document))).toEqual({ valid: true });
}

const bodyOf = (document, path, { status = 200, method = 'get' } = {}) =>
  document.paths[path][method].responses[status].content['application/json'].schema;

/** An operation's schema, with the components in place of the references. None of them may refer to itself. */
export function schemaOf(document, path) {
  const inline = (schema) =>
    JSON.parse(JSON.stringify(schema), (_, value) => (value?.$ref ? inline(follow(document, value.$ref)) : value));
  return inline(bodyOf(document, path));
}

/** The errors of a body against its operation's schema. Objects are closed first, so an undocumented field is one. */
export function errorsAgainst(document, path, body, options = {}) {
  const close = (_, value) =>
    value?.properties && value.type === 'object' ? { ...value, additionalProperties: false } : value;
  const validate = addFormats(new Ajv({ strict: false })).compile(
    JSON.parse(JSON.stringify({ ...bodyOf(document, path, options), components: document.components }), close),
  );
  return validate(body) ? [] : validate.errors;
}
