// What an adapter says of its ORM's schema. Names are the records' properties, and never the database's own.
import type { Class } from '../../utils.js';
import type { Condition } from './condition.js';

/** A table or a collection, or a record that is embedded in one. */
export interface Table {
  /** For messages. */
  readonly name: string;
  /** Empty for an embedded record. */
  readonly primaryKey: readonly Column[];
  /** The classes that its records can have. Each record matches exactly one. */
  readonly classes: readonly TableClass[];
  /** Undefined for what the database doesn't hold, such as a getter. */
  property(name: string): Column | Relation | Embedded | undefined;
}

export interface TableClass {
  /** Undefined for plain rows. */
  readonly type: Class | undefined;
  readonly where: Condition;
}

export type ColumnType =
  | 'text'
  | 'enum'
  | 'uuid'
  | 'objectId'
  | 'integer'
  | 'decimal'
  | 'float'
  | 'boolean'
  | 'date'
  /** It can be sorted, and tested for null. */
  | 'other';

interface Stored {
  /** From the row, so it is dotted inside an embedded record. */
  readonly path: string;
  /** Set where only some of the table's classes have it. On the other records a rule is in doubt, and no field shows it. */
  readonly heldOn?: Condition;
}

export interface Column extends Stored {
  readonly kind: 'column';
  /** For a list of values, the type of one. */
  readonly type: ColumnType;
  readonly nullable: boolean;
  readonly isList?: boolean;
  /** A document can lack it altogether. */
  readonly canBeUnset?: boolean;
  /** An enum's members, as records hold them. On text, the values that a filter may ask for. */
  readonly members?: readonly (string | number)[];
  /** The database doesn't enforce the enum, so a record may hold any other text. */
  readonly holdsNonMembers?: boolean;
  /** The numbers that the database takes for it. An integer with none has 64 bits. */
  readonly range?: readonly [min: number | bigint, max: number | bigint];
  /** The milliseconds between two dates that it can tell apart, if more than one: 86,400,000 for a calendar day. */
  readonly dateStep?: number;
  /** Why a query can't see the value that the record holds, as in "has a transformer". */
  readonly problem?: string;
  /** Why `in` may also match other text, such as in another case. A filter puts up with that, and a rule is refused. */
  readonly leniency?: string;
  /**
   * Why a query can't reach the records that it holds or refers to, as in "has a refPath". The adapter loads them whole,
   * along with the row, and the serializer hides what it must.
   */
  readonly opaque?: string;
}

export interface Relation extends Stored {
  readonly kind: 'relation';
  readonly many: boolean;
  readonly target: Table;
  /** Set where the property holds the related record's id, or a list of them, until that is loaded. */
  readonly column?: Column;
  /** Its records are subdocuments, which come with the row. The paths of the target start at the subdocument. */
  readonly isSubdocument?: boolean;
  /** Where a document can lack the property, the column to test for that. */
  readonly presence?: Column;
  /** Why a condition can't go through it, though its records can be loaded and counted. */
  readonly problem?: string;
}

/** A group of the row's own columns. It is never null. */
export interface Embedded {
  readonly kind: 'embedded';
  readonly target: Table;
}

/** The records of a table that have one of its properties. */
export function holdersOf(property: Column | Relation | Embedded | undefined): Condition {
  return property?.kind === 'embedded' || (property?.heldOn ?? true);
}

/** The value at a dotted path of a record. */
export function valueAt(record: object, path: string): unknown {
  return path.split('.').reduce<unknown>((value, name) => (value as Record<string, unknown> | null)?.[name], record);
}
