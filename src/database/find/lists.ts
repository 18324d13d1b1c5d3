// Reads the finders' option `lists`.
import { PolicyError, rejectUnknownOptions } from '../../errors.js';
import { type FieldsetNode, parseSort, type SortKey } from '../../fieldset/index.js';
import { type Field, isComputed, type RecordPolicy } from '../../policy/index.js';
import { namesOfPath } from '../../selection/index.js';
import { isPlainObject } from '../../utils.js';
import type { Table } from '../conditions/index.js';

/**
 * How a finder loads one nested list.
 *
 * @example
 * const newestFive: ListOptions = { sort: '-id', limit: 5 };
 */
export interface ListOptions {
  /**
   * Public names of the list's records, with `-` for descending. A key that this viewer may not sort by is skipped.
   *
   * @default the primary key
   */
  sort?: string;
  /**
   * The most records to send for each parent. Hidden ones don't count.
   *
   * @default no limit
   */
  limit?: number;
}

export interface ListRequest {
  /** The properties that lead to the list, from the root. */
  readonly sources: readonly string[];
  /** The list's public name. */
  readonly name: string;
  readonly sort: readonly SortKey[];
  readonly limit: number | undefined;
}

function readOptions(subject: string, options: unknown): Pick<ListRequest, 'sort' | 'limit'> {
  if (!isPlainObject(options)) throw new PolicyError(`${subject} must be options such as { sort: '-id', limit: 20 }.`);
  rejectUnknownOptions(subject, options, ['sort', 'limit']);
  const { sort, limit } = options;
  if (sort !== undefined && typeof sort !== 'string')
    throw new PolicyError(`${subject} takes sort as text, as in '-id'.`);
  if (limit !== undefined && !(Number.isSafeInteger(limit) && Number(limit) > 0)) {
    throw new PolicyError(`${subject} takes limit as a positive integer.`);
  }
  return { sort: sort === undefined ? [] : parseSort(sort), limit: limit as number | undefined };
}

/** Checks the names against the policies and the schema, whoever asks and whatever is selected. */
export function readLists(lists: unknown = {}, root: FieldsetNode, rootTable: Table): ListRequest[] {
  if (!isPlainObject(lists)) throw new PolicyError('The option `lists` must be an object of options by public path.');
  const { policies } = root.audience;
  const policiesOf = (declared: FieldsetNode['policy'], { classes }: Table): RecordPolicy[] =>
    declared ? policies.choicesOf(declared) : classes.flatMap(({ type }) => (type && policies.policyOf(type)) ?? []);

  return Object.entries(lists).map(([path, options]) => {
    const subject = `lists["${path}"]`;
    const names = namesOfPath(path) ?? [''];
    const sources: string[] = [];
    let table = rootTable;
    let current = policiesOf(root.policy, table);
    const fieldOf = (name: string): Field => {
      const field = current
        .map(({ fields, open }) => fields.find((one) => one.name === name) ?? open?.fieldFor(name))
        .find(Boolean);
      if (field && !isComputed(field)) return field;
      throw new PolicyError(`${subject} names "${name}", which is no stored field of the policy.`);
    };
    for (const name of names) {
      const field = fieldOf(name);
      const property = table.property(field.source);
      const isList = property?.kind === 'relation' && property.many && !property.isSubdocument;
      sources.push(field.source);
      const isLast = sources.length === names.length;
      if (!property || property.kind === 'column' || (isLast && !isList)) {
        throw new PolicyError(`${subject} must lead to a list of related records, and ${table.name}.${name} is none.`);
      }
      table = property.target;
      current = policiesOf(policies.nestedIn(field), table);
    }
    const request = { sources, name: names.at(-1) as string, ...readOptions(subject, options) };
    for (const key of request.sort) fieldOf(key.path);
    return request;
  });
}
