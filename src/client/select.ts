// Builds a selection's text in a client, and infers the type of the response. It runs in a browser too.
import { escapeName } from '../selection/escape.js';

type Scalar = string | number | boolean | bigint | { toJSON(): string | null };

/** A field's records, however deep in arrays and promises, without its scalars and nulls. */
type RecordsOf<T> = T extends readonly (infer Item)[]
  ? RecordsOf<Item>
  : T extends PromiseLike<infer Settled>
    ? RecordsOf<Settled>
    : T extends Scalar | null | undefined
      ? never
      : T;

/** What `select` takes: for each field, `true` or the choices among the fields of its records. */
export type Choices<T> = {
  readonly [Key in keyof T]?: [RecordsOf<T[Key]>] extends [never] ? true : true | Choices<RecordsOf<T[Key]>>;
};

/** Makes a type error of a chosen name that `T` lacks, which inference alone would let through. */
export type KnownChoices<Chosen, T> = {
  [Key in keyof Chosen]: Key extends keyof T
    ? Chosen[Key] extends true
      ? unknown
      : KnownChoices<Chosen[Key], RecordsOf<T[Key]>>
    : never;
};

/** A value as JSON carries it, narrowed by a choice. `true` chooses all of it. */
export type Sent<T, Chosen> = T extends string | number | boolean | null | undefined
  ? T
  : T extends bigint
    ? string
    : T extends { toJSON(): infer Json extends string | null }
      ? Json
      : T extends readonly (infer Item)[]
        ? Sent<Item, Chosen>[]
        : T extends PromiseLike<infer Settled>
          ? Sent<Settled, Chosen>
          : unknown extends T
            ? unknown
            : Chosen extends true
              ? { [Key in keyof T]: Sent<T[Key], true> }
              : {
                  [Key in keyof T as Key extends keyof Chosen ? Key : never]: Sent<T[Key], Chosen[Key & keyof Chosen]>;
                };

/** A selection's text, which carries the type of the records that it gives. */
export type SelectionText<Result> = string & { readonly selected?: { result: Result } };

/**
 * The type of a record in the response to a `select`, as JSON carries it: a `Date` is a string, for example.
 *
 * @example
 * const fields = select<User>()({ id: true, name: true });
 * const user: Selected<typeof fields> = { id: 1, name: 'Ada' };
 */
export type Selected<Text> = Text extends SelectionText<infer Result> ? Result : never;

function print(choices: object, path: string): string {
  const items = Object.entries(choices).map(([name, choice]: [string, unknown]) => {
    if (name !== '' && choice === true) return escapeName(name);
    if (name !== '' && typeof choice === 'object' && choice !== null) {
      const below = print(choice, `${path}.${name}`);
      return `${escapeName(name)}{${below}}`;
    }
    throw new TypeError(`${path}.${name} must have a name, and be true or an object of fields.`);
  });
  // An empty list would mean the default fields: the opposite of what was written.
  if (items.length === 0) throw new TypeError(`${path} chooses no field. Name at least one.`);
  return items.join(',');
}

/**
 * Builds the text for `?fields=`, and checks its names against a type. `Selected` gives the type of the response.
 * It takes two calls so that you can name the record's type while the choices are inferred.
 *
 * @example
 * const fields = select<User>()({ id: true, articles: { title: true } }); // 'id,articles{title}'
 * const url = `/users?${new URLSearchParams({ fields })}`;
 * @throws TypeError if an object chooses no field, or a choice is neither `true` nor an object.
 */
export function select<T>(): <const Chosen extends Choices<T>>(
  choices: Chosen & KnownChoices<Chosen, T>,
) => SelectionText<Sent<T, Chosen>> {
  return (choices) => print(choices, 'selection');
}
