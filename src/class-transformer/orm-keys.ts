// The own keys that ORMs put on a record. A class that sends all its own keys would send these too.
import { PolicyError } from '../errors.js';

/** TypeORM keeps a lazy relation in `__name__`, `__has_name__` and `__promise_name__`, beside the getter `name`. */
export function lazyRelationOf(key: string): string | undefined {
  return /^__(?:has_|promise_)?(.+)__$/.exec(key)?.[1];
}

/** The keys in which a document keeps its data, which a column's `@Exclude()` doesn't cover. */
const INTERNALS = [
  { orm: 'Mongoose', keys: ['_doc', '$__'], fix: 'toObject()' },
  { orm: 'Sequelize', keys: ['dataValues', '_previousDataValues'], fix: 'get()' },
];

/** Refuses an instance that a document was copied into, as `Object.assign(new User(), document)` does. */
export function assertNoInternals(name: string, ownKeys: readonly string[], sends: (key: string) => boolean): void {
  const found = INTERNALS.find(({ keys }) => keys.every((key) => ownKeys.includes(key)) && keys.some(sends));
  if (!found) return;
  throw new PolicyError(
    `A ${found.orm} document was copied into ${name}, which would send its internals, and the hidden fields in them. ` +
      `Copy the result of the document's ${found.fix} instead.`,
  );
}
