// The parts of TypeORM's metadata that are read. They are the same in versions 0.3 and 1.

interface Property {
  propertyName: string;
  propertyPath: string;
  embeddedMetadata?: Embedded;
  /** The class that declares it. */
  target: unknown;
}

export interface Column extends Property {
  databaseName: string;
  type: unknown;
  transformer?: unknown;
  isVirtual: boolean;
  isSelect: boolean;
  isNullable: boolean;
  isArray: boolean;
  enum?: (string | number)[];
  unsigned?: boolean;
  charset?: string;
  collation?: string;
  /** The SQL of a `@VirtualColumn`. */
  query?: (alias: string) => string;
  relationMetadata?: Relation;
  referencedColumn?: Column;
  getEntityValue(record: object): unknown;
}

export interface Relation extends Property {
  entityMetadata: Entity;
  inverseEntityMetadata: Entity;
  inverseRelation?: Relation;
  relationType: 'one-to-one' | 'many-to-one' | 'one-to-many' | 'many-to-many';
  isEager: boolean;
  isOwning: boolean;
  joinColumns: Column[];
  inverseJoinColumns: Column[];
  junctionEntityMetadata?: Entity;
  setEntityValue(record: object, value: unknown): void;
}

/** An entity, or a record embedded in one. */
export interface Holder {
  columns: Column[];
  relations: Relation[];
  embeddeds: Embedded[];
  relationIds: { propertyName: string; relation: Relation }[];
}

export interface Embedded extends Holder {
  propertyName: string;
  propertyPath: string;
  type: unknown;
}

export interface Driver {
  escape(name: string): string;
  normalizeType(column: Column): string;
  preparePersistentValue(value: unknown, column: Column): unknown;
  prepareHydratedValue(value: unknown, column: Column): unknown;
  escapeQueryWithParameters(sql: string, parameters: object, nativeParameters: object): [string, unknown[]];
}

interface DataSource {
  options: { type: string; relationLoadStrategy?: string };
  driver: Driver;
  createQueryBuilder(): object;
  relationIdLoader?: object;
  subscribers: { afterLoad?: unknown; listenTo?(): unknown }[];
}

export interface Entity extends Holder {
  name: string;
  target: unknown;
  tableName: string;
  tablePath: string;
  tableType: string;
  primaryColumns: Column[];
  discriminatorColumn?: Column;
  discriminatorValue?: string;
  deleteDateColumn?: Column;
  childEntityMetadatas: Entity[];
  eagerRelations: Relation[];
  afterLoadListeners: unknown[];
  orderBy?: object;
  /** From version 1. */
  dataSource?: DataSource;
  connection: DataSource;
}

export const isEntity = (holder: Holder): holder is Entity => 'primaryColumns' in holder;

export const isBeforeVersion1 = (entity: Entity): boolean => !entity.dataSource;

export const dataSourceOf = (entity: Entity): DataSource => entity.dataSource ?? entity.connection;

export const isList = ({ relationType }: Relation): boolean => relationType.endsWith('many');

const referenced = (columns: Column[]): Column[] => columns.flatMap((column) => column.referencedColumn ?? []);

/** The columns by which a relation's records are matched: those of the record that has it, and those at its other end. */
export function keysOf(relation: Relation): { near: Column[]; far: Column[] } {
  const owning = relation.isOwning ? relation : (relation.inverseRelation as Relation);
  const [ofOwner, ofOther] =
    owning.relationType === 'many-to-many'
      ? [referenced(owning.joinColumns), referenced(owning.inverseJoinColumns)]
      : [owning.entityMetadata.primaryColumns, referenced(owning.joinColumns)];
  return relation.isOwning ? { near: ofOwner, far: ofOther } : { near: ofOther, far: ofOwner };
}

/** Whether `@AfterLoad` or a subscriber's `afterLoad` is given its records. */
export function hasLoadHook(entity: Entity): boolean {
  const targets = [entity, ...entity.childEntityMetadatas].map(({ target }) => target);
  const listens = (type: unknown): boolean =>
    !type ||
    type === Object ||
    targets.some((target) => target === type || Object.prototype.isPrototypeOf.call(type, target as object));
  const { subscribers } = dataSourceOf(entity);
  return (
    entity.afterLoadListeners.length > 0 ||
    subscribers.some((subscriber) => subscriber.afterLoad !== undefined && listens(subscriber.listenTo?.()))
  );
}
