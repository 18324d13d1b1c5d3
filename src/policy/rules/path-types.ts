// How the compiler follows a path through a record's type, and what it lets `is` expect at the end.

export type KeyOf<T> = unknown extends T ? string : Extract<keyof T, string>;

// The compiler stops comparing after three levels that it made from the outside in, as it takes them for an endless
// type. `Step` is an alias, whose arguments are made first, so a path's types are made from the inside out.
type Step<Name, At> = { name: Name; at: At };

/** A path as nested objects, with `End` innermost. One that is no literal can't be checked, and fits every record. */
export type Steps<Path extends string, End> = string extends Path
  ? never
  : Path extends `${infer Name}.${infer Rest}`
    ? Step<Name, Record<Name, Steps<Rest, End>>>
    : Step<Path, Record<Path, End>>;

/** The record at the end of a path. */
export type RecordAt<T, Path> = unknown extends T
  ? unknown
  : Path extends `${infer Name}.${infer Rest}`
    ? RecordAt<ValueOf<T, Name>, Rest>
    : RecordsIn<ValueOf<T, Path>>;

type Scalar = string | number | bigint | boolean | Date | null | undefined | ((...args: never[]) => unknown);

/** Leaves out the null or the id that a relation may hold in place of its record. */
export type RecordsIn<T> = Exclude<T, Scalar | ObjectIdLike>;

/** A property that has a dot in its name counts as a nested one. */
type Properties<T> = {
  [Key in keyof T as Key extends `${infer Name}.${string}` ? Name : Key]: Key extends `${string}.${infer Rest}`
    ? Record<Rest, T[Key]>
    : T[Key];
};

export type NamesOf<T> = T extends Scalar ? never : keyof Properties<T>;

export type ValueOf<T, Name> = T extends Scalar
  ? never
  : Name extends keyof Properties<T>
    ? Item<Properties<T>[Name]>
    : never;

/** What a list or a promise holds. A type that nests without end, as a JSON column's does, may hold anything. */
type Item<T, Depth extends 0[] = []> = T extends string | ArrayBufferView
  ? T
  : T extends Iterable<infer One> | PromiseLike<infer One>
    ? Depth['length'] extends 4
      ? unknown
      : Item<One, [...Depth, 0]>
    : T;

export interface ObjectIdLike {
  toHexString(): string;
}

type Numeric = number | bigint | { toFixed(): string } | { _bsontype: 'Decimal128' | 'Long' | 'Double' | 'Int32' };

type NumberText = `${number}`;
type DateText = `${number}-${number}-${number}${string}`;

/** What a value of this type can equal. A related record counts by its id. */
export type ConstantFor<T> = T extends string | number | boolean
  ? T
  : T extends Date
    ? Date | DateText
    : T extends Numeric
      ? number | bigint | NumberText
      : T extends ObjectIdLike | ArrayBufferView
        ? ObjectIdLike | string
        : T extends { id?: infer Id; _id?: infer MongoId }
          ? IdConstant<Id | MongoId>
          : never;

type IdConstant<Id> = unknown extends Id ? string | number | bigint | ObjectIdLike : ConstantFor<Id>;

/** What a value of this type can be bounded by. Drivers give some numbers and dates as text, and the bound is then text. */
export type LimitFor<T> = T extends Date
  ? Date | DateText
  : T extends Numeric
    ? Numeric | NumberText
    : string extends T
      ? NumberText | DateText
      : never;

export type BoundsFor<Limit> = [Limit] extends [never] ? never : Bounds<Limit>;

/** A range of numbers or dates. All the bounds that are given must hold. */
export interface Bounds<Limit> {
  /** Greater than, or after. */
  readonly gt?: Limit;
  /** At least, or not before. */
  readonly gte?: Limit;
  /** Less than, or before. */
  readonly lt?: Limit;
  /** At most, or not after. */
  readonly lte?: Limit;
}
