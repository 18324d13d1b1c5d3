import type { Plan } from '../../fieldset/index.js';
import type { Class } from '../../utils.js';
import type { LoadPlan } from './load-plan.js';

/** What is known of one kind of record in the database. */
export interface Model {
  /** The classes that its instances may have, whose own policies will apply to them. */
  readonly classes: readonly (Class | undefined)[];
  /** Its name, if the ORM gives its records to a hook of the app's as they are loaded. */
  readonly hookedName?: string;
  /** Undefined for a property that the database doesn't hold, such as a getter. */
  member(property: string): ModelProperty | undefined;
  /** Adds what the ORM's own code reads or loads, once all else that is wanted of the record is known. */
  complete?(load: LoadPlan): void;
  /** Whether a plan is known to be for these records. Another plan could name a column that they lack, and fail the query. */
  suits?(plan: Plan): boolean;
}

export interface ModelProperty {
  /** `hidden` is never loaded. `unlisted` is for an ORM with no schema: the policy lacks it, so it could be of any kind. */
  readonly kind: 'column' | 'hidden' | 'embedded' | 'relation' | 'unlisted';
  /** The record inside it, or at its other end. */
  readonly model?: Model;
  /** Taken for a column, though it could be a relation. */
  readonly assumed?: boolean;
  /** A relation that the ORM loads whatever it is told. */
  readonly unavoidable?: boolean;
  /** A relation whose target each record chooses for itself. */
  readonly anyTarget?: boolean;
  /** A relation whose property holds the other record's id until that record is loaded. */
  readonly holdsId?: boolean;
  /** The property of that record which has the id. */
  readonly idProperty?: string;
  /** It can be absent from a record though it was loaded. */
  readonly optional?: boolean;
  /** A map of records, so that a path through it has a key in it. */
  readonly keyed?: boolean;
}

export const COLUMN: ModelProperty = { kind: 'column' };
export const HIDDEN: ModelProperty = { kind: 'hidden' };
