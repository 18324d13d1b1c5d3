// Writes a condition as find options, together with the app's own. TypeORM's operators are made here, so that it
// needn't be imported.
import { PolicyError } from '../../errors.js';
import { isDate } from '../../policy/index.js';
import { type Dictionary, isObject, isPlainObject, toList } from '../../utils.js';
import type { Condition } from '../conditions/index.js';
import type { Column, Entity } from './metadata.js';
import type { Repository } from './repository.js';
import { SqlWriter } from './sql.js';

const FIND_OPERATOR = Symbol.for('FindOperator');

/** Stands for the table's alias until TypeORM says what that is. No name can hold it. */
const ALIAS = '\0';

/** Each result has its own names for parameters, since two may meet in one statement. */
let results = 0;

/** TypeORM reads `type` and `value`. Other libraries know an operator by `_type` and `_value`. */
function operator(type: string, value: unknown, more: Dictionary = {}): Dictionary {
  return { '@instanceof': FIND_OPERATOR, type, _type: type, value, _value: value, useParameter: true, ...more };
}

const isOperator = (value: unknown): value is Dictionary => isObject(value) && '@instanceof' in value;

/** The condition as a `Raw()`, which may stand at any of the entity's columns. */
function rawOperatorOf(condition: Condition, entity: Entity): Dictionary {
  const sql = new SqlWriter(entity, `fs${++results}`);
  const text = sql.condition(condition, ALIAS);

  /** The path is `Alias.property`, escaped or not. An UPDATE or a DELETE has no alias. */
  function getSql(path: string): string {
    const alias = path.includes('.') ? path.slice(0, path.lastIndexOf('.')) : entity.tableName;
    const escaped = /^["`]/.test(alias) ? alias : sql.driver.escape(alias);
    return text.replaceAll(ALIAS, () => escaped);
  }
  return operator('raw', [], { getSql, objectLiteralParameters: sql.parameters });
}

/** The property at which the operator will stand: a plain column, and if possible one that the app's `where` leaves free. */
function propertyFor(choice: Dictionary, entity: Entity): string {
  const isUsable = (column: Column): boolean =>
    !column.transformer && !column.embeddedMetadata && !column.query && !column.isVirtual;
  const usable = entity.columns.filter(isUsable);
  const plain = usable.filter(({ relationMetadata }) => !relationMetadata);
  const column = plain.find(({ propertyName }) => !(propertyName in choice)) ?? plain[0] ?? usable[0];
  if (!column) throw new PolicyError(`resolveWhere() needs a column of ${entity.name} that has no transformer.`);
  return column.propertyName;
}

function withOperator(choice: Dictionary, raw: Dictionary, entity: Entity): Dictionary {
  const property = propertyFor(choice, entity);
  const own = choice[property];
  if (own === undefined) return { ...choice, [property]: raw };
  const first = isOperator(own)
    ? own
    : operator(own === null ? 'isNull' : 'equal', own, { useParameter: own !== null });
  return { ...choice, [property]: operator('and', [first, raw], { useParameter: false }) };
}

/** A query builder joins conditions with no brackets, and an OR in the app's own `Raw()` would then escape the rule. */
function withBracketedSql(where: unknown): unknown {
  if (Array.isArray(where)) return where.map(withBracketedSql);
  if (isOperator(where)) {
    if (where.type !== 'raw') return where;
    const own = (where.getSql ?? ((path: string) => `${path} = ${String(where.value)}`)) as (path: string) => string;
    return Object.create(where, { getSql: { value: (path: string) => `(${own(path)})` } }) as unknown;
  }
  if (!isPlainObject(where)) return where;
  return Object.fromEntries(Object.entries(where).map(([key, value]) => [key, withBracketedSql(value)]));
}

/** TypeORM passes over a choice that gives no condition. Only it can say which, since that rests on its version and options. */
function choicesOf(where: unknown, { metadata, manager }: Repository): object[] {
  const choices = [...toList(where ?? [])].flat(Infinity) as object[];
  const givesCondition = (choice: object): boolean => {
    const builder = manager.createQueryBuilder(metadata.target, metadata.name);
    return builder.setFindOptions({ where: choice, loadEagerRelations: false }).expressionMap.wheres.length > 0;
  };
  const kept = choices.length > 1 ? choices.filter(givesCondition) : choices;
  return kept.length > 0 ? kept : [{}];
}

/**
 * The app's `where` with the condition in each of its choices. It is always a list: TypeORM refuses one that is spread
 * into an object, where a later key could have replaced the condition.
 */
export function mergeWhere(where: unknown, condition: Condition, repository: Repository): Dictionary[] {
  const entity = repository.metadata;
  const raw = rawOperatorOf(condition, entity);
  return choicesOf(where, repository).map((choice) =>
    withOperator(withBracketedSql({ ...choice }) as Dictionary, raw, entity),
  );
}

/** For `findOneOrFail`, where a part that TypeORM skips would find some other record. */
export function refuseSkippedParts(where: unknown, isRoot = true): void {
  const hasParts = isObject(where) && !isOperator(where) && !isDate(where) && !ArrayBuffer.isView(where);
  const parts = hasParts ? Object.values(where) : [];
  // `{}` at the root asks for any visible record on purpose.
  const isEmpty = parts.length === 0 && (Array.isArray(where) || (isPlainObject(where) && hasParts && !isRoot));
  if (where === null || where === undefined || isEmpty) {
    throw new PolicyError(
      'findOneOrFail() got a `where` with a null, an undefined, {} or [] in it, which TypeORM may skip. For null, use IsNull().',
    );
  }
  for (const part of parts) refuseSkippedParts(part, false);
}
