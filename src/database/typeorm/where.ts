// Adds a condition to the app's own find options. TypeORM's operators are made here, so that it needn't be imported.
import { PolicyError } from '../../errors.js';
import { type Dictionary, isObject, isPlainObject, toList } from '../../utils.js';
import type { Condition } from '../conditions/index.js';
import { type Entity, isBeforeVersion1 } from './metadata.js';
import { SqlWriter } from './sql.js';

const FIND_OPERATOR = Symbol.for('FindOperator');

/** TypeORM reads `type` and `value`. Other libraries know an operator by `_type` and `_value`. */
function operator(type: string, value: unknown, more: Dictionary = {}): Dictionary {
  return { '@instanceof': FIND_OPERATOR, type, _type: type, value, _value: value, useParameter: true, ...more };
}

/** `Raw()` is given `Alias.property`, escaped or not. An UPDATE or a DELETE has no alias. */
function aliasIn(path: string, entity: Entity, sql: SqlWriter): string {
  const alias = path.includes('.')
    ? path.slice(0, path.lastIndexOf('.'))
    : (entity.tablePath.split('.').at(-1) as string);
  return /^["`]/.test(alias) ? alias : sql.driver.escape(alias);
}

/** Stands for the alias until TypeORM says what that is. No name can hold it. */
const ALIAS = '\0';

function withOperator(branch: Dictionary, raw: Dictionary, entity: Entity): Dictionary {
  const names = entity.columns
    .filter((one) => !one.transformer && !one.embeddedMetadata && !one.query && !one.isVirtual && !one.relationMetadata)
    .map(({ propertyName }) => propertyName);
  // The operator only has to stand somewhere. A foreign key with a property of its own will do, if nothing else does.
  const [
    name = entity.columns.find((one) => !one.transformer && !one.isVirtual && !one.embeddedMetadata)?.propertyName,
  ] = [...names.filter((one) => !(one in branch)), ...names];
  if (name === undefined) throw new PolicyError(`A finder needs a column of ${entity.name} that has no transformer.`);
  const own = branch[name];
  if (own === undefined) return { ...branch, [name]: raw };
  const isOperator = isObject(own) && '@instanceof' in own;
  const first = isOperator ? own : operator(own === null ? 'isNull' : 'equal', own, { useParameter: own !== null });
  return { ...branch, [name]: operator('and', [first, raw], { useParameter: false }) };
}

/** The app's `where` with the condition in each of its branches. */
export function mergeWhere(where: unknown, condition: Condition, entity: Entity, prefix?: string): unknown {
  if (condition === true) return where ?? {};
  const sql = new SqlWriter(entity, prefix);
  const text = sql.condition(condition, ALIAS);
  const getSql = (path: string): string => text.replaceAll(ALIAS, () => aliasIn(path, entity, sql));
  const raw = operator('raw', [], { getSql, objectLiteralParameters: sql.parameters });

  // TypeORM passes over an empty branch, and takes no branches at all for no condition.
  const branches = toList(where ?? []).filter((branch) => !isEmpty(branch, entity)) as Dictionary[];
  const merged = (branches.length > 0 ? branches : [{}]).map((branch) => withOperator(branch, raw, entity));
  return Array.isArray(where) ? merged : merged[0];
}

/** Before version 1, TypeORM skips `undefined` and `null`. From then on it throws on them. */
function isEmpty(value: unknown, entity: Entity): boolean {
  if (value === undefined || value === null) return isBeforeVersion1(entity);
  const isGroup = Array.isArray(value) || (isPlainObject(value) && !('@instanceof' in value));
  return isGroup && Object.values(value).every((one) => isEmpty(one, entity));
}

/** For `findOneOrFail`, where a part that TypeORM skips would find some other record. */
export function refuseSkippedParts(where: unknown): void {
  const isSkipped = where === null || where === undefined || (Array.isArray(where) && where.length === 0);
  if (isSkipped) {
    throw new PolicyError(
      'findOneOrFail() got a `where` with a null, an undefined or [] in it, which TypeORM may skip. For null, use IsNull().',
    );
  }
  if (!isObject(where) || '@instanceof' in where || where instanceof Date || ArrayBuffer.isView(where)) return;
  Object.values(where).forEach(refuseSkippedParts);
}
