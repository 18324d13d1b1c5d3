import { rejectUnknownOptions } from '../../errors.js';
import type { Class } from '../../language.js';
import type { PublicFieldset as Fieldset } from '../../policy/index.js';
import { type Load, type Model, planLoad } from './load.js';

interface Member {
  propertyName: string;
  embeddedMetadata?: unknown;
}

interface Column extends Member {
  propertyPath: string;
  isVirtual: boolean;
  isSelect: boolean;
}

interface Relation extends Member {
  isEager: boolean;
  inverseEntityMetadata: EntityMetadata;
}

/** An entity, or a record embedded in one. */
interface Holder {
  columns: Column[];
  relations: Relation[];
  embeddeds: Embedded[];
}

interface Embedded extends Holder {
  propertyName: string;
  type: unknown;
}

interface EntityMetadata extends Holder {
  target: unknown;
  primaryColumns: Column[];
  eagerRelations: unknown[];
  discriminatorColumn?: Column;
}

interface Tree {
  [property: string]: true | Tree;
}

/** Options for TypeORM's `find`. */
export interface TypeOrmProjection {
  select: Record<never, never>;
  relations: Record<never, never>;
  /** Set where an eager relation would otherwise be joined without being selected. */
  loadEagerRelations?: false;
}

const isEntity = (holder: Holder): holder is EntityMetadata => 'primaryColumns' in holder;

/** An entity's lists also hold the members of its embedded records. */
function membersOf(holder: Holder): Holder {
  const isOwn = (member: Member): boolean => !isEntity(holder) || !member.embeddedMetadata;
  const columns = holder.columns.filter((column) => isOwn(column) && !column.isVirtual);
  return { columns, relations: holder.relations.filter(isOwn), embeddeds: holder.embeddeds };
}

function modelOf(holder: Holder): Model {
  const { columns, relations, embeddeds } = membersOf(holder);
  const type = isEntity(holder) ? holder.target : (holder as Embedded).type;
  const named = <T extends { propertyName: string }>(members: T[], name: string): T | undefined =>
    members.find((member) => member.propertyName === name);
  return {
    type: () => (typeof type === 'function' ? (type as Class) : undefined),
    stores: ({ source }) => named([...columns, ...relations, ...embeddeds], source) !== undefined,
    relations: relations.map((relation) => relation.propertyName),
    child(property) {
      const child = named(relations, property)?.inverseEntityMetadata ?? named(embeddeds, property);
      return child && modelOf(child);
    },
  };
}

class Projector {
  sawEager = false;

  project(load: Load, holder: Holder): { select: Tree; relations: Tree } {
    const { columns, relations, embeddeds } = membersOf(holder);
    const result = { select: {} as Tree, relations: {} as Tree };
    if (isEntity(holder)) this.addKeys(load, holder, result.select);

    // A need that is no column, such as a getter or a relation id, may rest on any of them.
    const members = [...columns, ...relations, ...embeddeds].map((member) => member.propertyName);
    const whole = load.whole || [...load.properties.keys()].some((property) => !members.includes(property));

    for (const { propertyName, isSelect } of columns) {
      if (isSelect && (whole || load.properties.has(propertyName))) result.select[propertyName] = true;
    }
    for (const member of [...embeddeds, ...relations]) {
      const isRelation = 'isEager' in member;
      const comesWithRecord = whole && (!isRelation || member.isEager);
      if (!comesWithRecord && !load.properties.has(member.propertyName)) continue;
      const below = load.at(member.propertyName);
      below.whole ||= comesWithRecord;
      const nested = this.project(below, isRelation ? member.inverseEntityMetadata : member);
      if (Object.keys(nested.select).length > 0) result.select[member.propertyName] = nested.select;
      if (Object.keys(nested.relations).length > 0) result.relations[member.propertyName] = nested.relations;
      else if (isRelation) result.relations[member.propertyName] = true;
    }
    if (Object.keys(result.select).length === 0 && load.filler) result.select[load.filler] = true;
    return result;
  }

  /** TypeORM joins and pages by primary keys, and picks a subclass by the discriminator. */
  private addKeys(load: Load, entity: EntityMetadata, select: Tree): void {
    this.sawEager ||= entity.eagerRelations.length > 0;
    const model = modelOf(entity);
    for (const key of entity.primaryColumns) load.need(key.propertyPath, model);
    if (entity.discriminatorColumn) select[entity.discriminatorColumn.propertyName] = true;
  }
}

/**
 * The `select` and `relations` that load what the response will send, and no more. `needs` adds
 * properties that the handler reads itself, or that it orders a page by.
 */
export function toTypeOrm(
  fields: Fieldset,
  repository: { metadata: object },
  options: { needs?: readonly string[] } = {},
): TypeOrmProjection {
  rejectUnknownOptions('toTypeOrm()', options, ['needs']);
  const entity = repository.metadata as EntityMetadata;
  const model = modelOf(entity);
  const load = planLoad(fields, model);
  for (const path of options.needs ?? []) load.need(path, model);

  const projector = new Projector();
  const projection = projector.project(load, entity);
  return projector.sawEager ? { ...projection, loadEagerRelations: false } : projection;
}
