// Ways to write a rule once and use it in several places.
import {
  allOf,
  definePolicy,
  type FieldOptions,
  not,
  owner,
  type Policy,
  type Rule,
  signedIn,
} from 'nestjs-fieldsets/core';

interface Owned {
  ownerId: string | number;
  data: unknown;
}
class Post implements Owned {
  ownerId = 0;
  data = { words: 0 };
  draft = false;
}
const post = (allow: Rule<Post> | readonly Rule<Post>[]) =>
  definePolicy<Post>({ name: 'post', fields: { draft: { allow } } });

const ofParent: Rule<Owned>[] = ['admin', owner('ownerId')];
post(ofParent);
post(allOf(ofParent, not(ofParent)));

const options: FieldOptions<Post> = { allow: [signedIn, owner('ownerId')] };
export const policy: Policy = definePolicy<Post>({ name: 'post', fields: { draft: options } });

const notOwnedBy = <T>(key: Extract<keyof T, string>): Rule<T> => allOf(signedIn, not(owner(key)));
const orAdmin = <T>(rule: Rule<T>): Rule<T>[] => ['admin', rule];
const andSignedIn = <T>(...rules: Rule<T>[]): Rule<T> => allOf(signedIn, ...rules);
const unless = <T>(rule: Rule<T>): Rule<T> => not(rule);
post(orAdmin(notOwnedBy<Post>('ownerId')));
post(andSignedIn<Post>(unless<Post>(owner('ownerId')), (one) => one.draft));
post(orAdmin(owner('ownerId')));
post(unless((one) => one.draft));

post(allOf<Post>('editor', (one) => one.draft));
post(
  allOf<Post, 'ownerId'>(
    owner('ownerId'),
    not<Post>((one) => one.draft),
  ),
);
post(not<Post, string>(owner('not.checked')));
declare const path: string;
post([owner(path), not(owner(path))]);

post(allOf(owner('ownerId'), not('banned'), (one) => one.draft));
post(allOf(ofParent, (one) => one.draft));
post(allOf(owner('ownerId'), not([allOf('editor', (one) => one.draft)])));

const inferred = allOf(
  (one: Post) => one.draft,
  (one) => one.ownerId > 0,
);
const ofOneColumn = allOf((one: { draft: boolean }) => one.draft, owner('ownerId'));
post([inferred, ofOneColumn]);

let growing = allOf('editor', owner('ownerId'));
growing = allOf(growing, not('banned'));
post(growing);

const constant = ['admin', owner('ownerId')] as const;
post(constant);
post(not(constant));
export const key: 'ownerId' = owner('ownerId').key;

// @ts-expect-error a function must give a boolean
allOf('editor', (one: Post) => one.ownerId);
allOf(
  // @ts-expect-error the functions are for different records
  (one: Post) => one.draft,
  (one: Date) => one.getTime() > 0,
);
// @ts-expect-error undefined is no rule
not(undefined);
