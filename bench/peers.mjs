// Each peer turns a list of records into the response's text. All are prepared beforehand for their one shape.
import 'reflect-metadata';
import { Exclude, instanceToPlain } from 'class-transformer';
import fastJson from 'fast-json-stringify';
import { buildSchema, parse } from 'graphql';
import { compileQuery } from 'graphql-jit';
import mask from 'json-mask';
import { z } from 'zod';
import { selectionOf } from './data.mjs';

const isNested = (type) => typeof type === 'object';
const mapValues = (object, change) =>
  Object.fromEntries(Object.entries(object).map(([key, value]) => [key, change(value, key)]));

let serial = 0;

/** The mapper that one would write by hand, `rows.map((r) => ({ id: r.id, … }))`, with `overrides` for what is not a plain read. */
export function mapper(shape, overrides = {}) {
  const literal = (tree, own) =>
    `(r, i) => ({ ${Object.entries(tree)
      .map(
        ([name, type]) =>
          `${name}: ${own[name] ?? (isNested(type) ? `r.${name}.map(${literal(type, {})})` : `r.${name}`)}`,
      )
      .join(', ')} })`;
  return new Function('rows', 'extra', `return rows.map(${literal(shape, overrides)}); // ${serial++}`);
}

export function decoratedClasses() {
  class User {}
  class Article {}
  for (const key of ['password', 'secret', 'orgId']) Exclude()(User.prototype, key);
  Exclude()(Article.prototype, 'reviewNotes');
  return [User, Article];
}

export function classTransformer(shape, isSparse) {
  const compiled = mask.compile(selectionOf(shape, '()'));
  return (rows) => JSON.stringify(isSparse ? mask.filter(instanceToPlain(rows), compiled) : instanceToPlain(rows));
}

export function zod(shape) {
  const scalars = { integer: z.number(), string: z.string(), boolean: z.boolean(), date: z.date() };
  const list = (tree) => z.array(z.object(mapValues(tree, (type) => (isNested(type) ? list(type) : scalars[type]))));
  const schema = list(shape);
  return (rows) => JSON.stringify(schema.parse(rows));
}

export function graphqlJit(shape) {
  const scalars = { integer: 'Int', string: 'String', boolean: 'Boolean', date: 'Date' };
  const types = (name, tree) => [
    `type ${name} { ${Object.entries(tree)
      .map(([key, type]) => `${key}: ${isNested(type) ? `[${key}]` : scalars[type]}`)
      .join(' ')} }`,
    ...Object.entries(tree).flatMap(([key, type]) => (isNested(type) ? types(key, type) : [])),
  ];
  const schema = buildSchema(`scalar Date ${types('Query', { rows: shape }).join(' ')}`);
  const { query } = compileQuery(schema, parse(`{ rows { ${selectionOf(shape)} } }`));
  return (rows) => JSON.stringify(query({ rows }).data.rows);
}

export function fastJsonStringify(shape) {
  const scalar = (type) => (type === 'date' ? { type: 'string', format: 'date-time' } : { type });
  const list = (tree) => ({
    type: 'array',
    items: { type: 'object', properties: mapValues(tree, (type) => (isNested(type) ? list(type) : scalar(type))) },
  });
  return fastJson(list(shape));
}
