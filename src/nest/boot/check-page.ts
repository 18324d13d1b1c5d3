// Stops the boot if a route's `page` option offers something that no query could serve.
import { PolicyError } from '../../errors.js';
import {
  type Field,
  hasFunction,
  isComputed,
  isGetter,
  type PolicyResolver,
  type RecordPolicy,
} from '../../policy/index.js';
import { namesOfPath } from '../../selection/index.js';
import { PAGE_ITEMS, PAGE_PARAMS } from '../api/page-options.js';
import type { Route } from './route.js';

const USE_DATA_RULES = 'which no query can ask. Write the rule with is(), owner(), roleIn() or related()';

/** Why a database can't stand in for the field's value or for its rule, if it can't. */
function faultOfField(field: Field, policy: RecordPolicy): string | undefined {
  const name = `${policy.name}.${field.name}`;
  if (field.count) return `${name} is a count`;
  if (isComputed(field)) return `${name} is computed`;
  if (isGetter(policy, field)) return `${name} is a getter`;
  if (field.transform) return `${name} is transformed on its way out, by @Transform or @Type`;
  if (field.json) return `${name} is a \`json\` field`;
  if ([field, ...field.masks].some(({ allow }) => hasFunction(allow))) {
    return `${name} has a function rule, ${USE_DATA_RULES}`;
  }
  return undefined;
}

/** Why the path can't go into a query on records of these policies, if it can't. */
function faultOfPath(
  names: readonly string[],
  choices: RecordPolicy[],
  policies: PolicyResolver,
  isSort: boolean,
): string | undefined {
  const [name, ...rest] = names;

  function faultBelow(field: Field, policy: RecordPolicy): string | undefined {
    const subject = `${policy.name}.${field.name}`;
    const nested = policies.nestedIn(field);
    if (!nested)
      return rest.length > 0 ? `${subject} has no \`policy\`, so nothing says which fields it has` : undefined;
    if (isSort) return `${subject} holds records, and a sort can't go through a relation`;
    const related = policies.choicesOf(nested);
    const ruled = related.find(({ allow }) => hasFunction(allow));
    if (ruled) return `${ruled.name} has a function rule for whole records, ${USE_DATA_RULES}`;
    // A filter may end at a relation, to ask whether it is null.
    return rest.length > 0 ? faultOfPath(rest, related, policies, isSort) : undefined;
  }

  const decorated = choices.find(({ fromTransformer }) => fromTransformer);
  if (decorated) return `${decorated.name} has only class-transformer's decorators. Give it a policy`;

  const matches = choices.flatMap((policy) =>
    policy.fields.filter((field) => field.name === name).map((field) => ({ field, policy })),
  );
  // Under `rolesAsGroups` the fields differ by role, and only those of a guest are known here.
  if (matches.length === 0 && !choices.some(({ personal }) => personal)) {
    const known = new Set(choices.flatMap(({ fields }) => fields.map((field) => field.name)));
    return `"${name}" is no field. Use: ${[...known].join(', ')}`;
  }
  return matches.map(({ field, policy }) => faultOfField(field, policy) ?? faultBelow(field, policy)).find(Boolean);
}

/** Why the route can't serve pages at all, if it can't. Its options may come from both its controller and its handler. */
function faultOfRoute({ isHttp, policy, at, replyAs, param, queryParams }: Route): string | undefined {
  if (!isHttp) return 'is no HTTP route, so it has no URL to read a page from';
  if (!policy) return 'has no policy. Give @Serialize() the policy of its records';
  if (replyAs) return 'also has `replyAs`. The query needs the viewer before the handler runs, so keep one of them';
  if (at.length > 1 || at[0]?.join('.') !== PAGE_ITEMS)
    return 'also has `at`. The records of a page are always at "items"';
  if (param !== undefined && PAGE_PARAMS.includes(param)) return `its \`param\` is "${param}", which a page uses too`;
  const taken = queryParams.find((name) => PAGE_PARAMS.includes(name));
  return taken && `also has @Query('${taken}'), which would get nothing. The page's parameters go to findPage()`;
}

export function checkPage(route: Route, policies: PolicyResolver): void {
  const { page, policy } = route;
  if (!page) return;
  const fault = faultOfRoute(route);
  if (fault || !policy) throw new PolicyError(`${route.name} has the option \`page\`, but ${fault}.`);

  const choices = policies.choicesOf(policies.resolve(policy));
  const listed = { filter: page.filter, sort: page.sort, defaultSort: page.defaultSort.map(({ path }) => path) };
  for (const [option, paths] of Object.entries(listed)) {
    for (const path of paths) {
      const reason = faultOfPath(namesOfPath(path) ?? [], choices, policies, option !== 'filter');
      if (reason) throw new PolicyError(`The \`page.${option}\` of ${route.name} can't have "${path}": ${reason}.`);
    }
  }
}
