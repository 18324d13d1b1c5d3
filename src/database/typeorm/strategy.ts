import { FieldsError } from '../../errors.js';
import type { LoadPlan } from '../plan/load-plan.js';
import { type Column, hasLoadHook, isBeforeVersion1, isList, keysOf, type Relation } from './metadata.js';

/** One relation to load, and the relations that lead to it from the root. */
export interface RelationStep {
  readonly relation: Relation;
  readonly load: LoadPlan;
  readonly above: readonly Relation[];
}

/** Each join doubles the length of the next one's alias, and databases limit a statement's columns. */
const MAX_JOINS = 8;
/** Where only a join will do, each list multiplies the rows, so a client may select only this many. */
const MAX_JOINED_LISTS = 2;

/** Whether a join repeats rows. It does if two lists lie side by side, or a list belongs to a record that many rows share. */
function multiplies(lists: readonly RelationStep[]): boolean {
  const hangsFromShared = ({ above }: RelationStep): boolean =>
    above.some((step) => step.relationType.startsWith('many'));
  const depths = new Set(lists.map(({ above }) => above.filter(isList).length));
  return depths.size < lists.length || lists.some(hangsFromShared);
}

/** Separate queries match records by `===` on the keys that were loaded, and bind those keys unconverted. */
function isPlainKey({ isSelect, transformer, type }: Column): boolean {
  return (
    isSelect &&
    !transformer &&
    !/date|time|binary|blob|bytea|buffer/i.test(typeof type === 'function' ? type.name : String(type))
  );
}

/** Separate queries name a column by its bare property, and so take the wrong one where several have that name. */
function hasAmbiguousColumns(relation: Relation): boolean {
  const { near, far } = keysOf(relation);
  const sharesName =
    !isList(relation) && relation.joinColumns.length > 1 && relation.joinColumns.some(({ isVirtual }) => isVirtual);
  return sharesName || [relation, ...near, ...far].some(({ embeddedMetadata }) => embeddedMetadata);
}

/** Separate queries pass over an eager relation that closes a cycle of them, even where it was asked for. */
function closesEagerCycle({ relation, above }: RelationStep): boolean {
  const { tablePath } = relation.inverseEntityMetadata;
  return (
    relation.isEager && above.some(({ isEager, entityMetadata }) => isEager && entityMetadata.tablePath === tablePath)
  );
}

function failsBeforeVersion1({ relation, above }: RelationStep): boolean {
  // Version 0.3 gives both tables one alias.
  const leadsToItself =
    relation.isOwning && !isList(relation) && relation.entityMetadata.name === relation.inverseEntityMetadata.name;
  // It also joins a related record's eager relation first, and drops what it then loads below that.
  const isBelowEager = above.length > 1 && above.at(-1)?.isEager === true && !relation.isEager;
  return leadsToItself || isBelowEager;
}

/** Whether TypeORM would fail, or give another answer, if it loaded this relation with a query of its own. */
function needsJoin(step: RelationStep): boolean {
  const { relation, load } = step;
  const entity = relation.entityMetadata;
  const hasPlainKeys = Object.values(keysOf(relation)).every((keys) => keys.length > 0 && keys.every(isPlainKey));
  // A hook runs before the separate queries do.
  const isReadByHook = (relation.isEager || load.needed) && hasLoadHook(entity);
  return (
    !hasPlainKeys ||
    hasAmbiguousColumns(relation) ||
    isReadByHook ||
    closesEagerCycle(step) ||
    (isBeforeVersion1(entity) && failsBeforeVersion1(step))
  );
}

/**
 * Chooses between one join and a query for each relation. Undefined leaves it to the app's own setting.
 *
 * @param handlerNeedsRelation only in a join can the handler order a page by a relation, or narrow a list with a `where`
 */
export function strategyFor(
  steps: readonly RelationStep[],
  handlerNeedsRelation: boolean,
): 'join' | 'query' | undefined {
  const lists = steps.filter(({ relation }) => isList(relation));
  if (!handlerNeedsRelation && !steps.some(needsJoin)) {
    return multiplies(lists) || steps.length > MAX_JOINS ? 'query' : undefined;
  }
  if (steps.some(({ load }) => load.named)) {
    if (lists.length > MAX_JOINED_LISTS && multiplies(lists)) {
      throw new FieldsError(
        'FIELDS_LIMIT',
        `At most ${MAX_JOINED_LISTS} of these lists can be loaded at once. Select fewer.`,
      );
    }
    if (steps.some(({ above }) => above.length >= MAX_JOINS)) {
      throw new FieldsError('FIELDS_LIMIT', `These relations can be followed ${MAX_JOINS} deep at most. Select fewer.`);
    }
  }
  return 'join';
}
