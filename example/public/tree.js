import { element } from './dom.js';

const POLICY_OF = new Map([
  ['memberships', 'membership'],
  ['articles', 'article'],
  ['comments', 'comment'],
  ['author', 'user'],
]);

/** The tick boxes. `password` is among them so that it can be seen to make no difference. */
export function buildTree(rows, policy = 'user', above = []) {
  const fields = rows.filter((row) => row.policy === policy);
  if (policy === 'user') fields.splice(3, 0, { field: 'password' });
  const items = fields.map(({ field, optIn }) => {
    const path = [...above, field];
    const box = element('input', { type: 'checkbox', value: path.join('.'), ariaLabel: path.join('.') });
    const label = element('label', {}, box, field, ...(optIn ? [element('small', {}, 'opt-in')] : []));
    // An author is a user again, so the tree stops there.
    const nested = field !== 'author' && POLICY_OF.get(field);
    return element('li', {}, label, ...(nested ? [buildTree(rows, nested, path)] : []));
  });
  return element('ul', {}, ...items);
}

/** The selection that the ticks spell. */
export function readTree(list) {
  const names = [...list.children].flatMap((item) => {
    const box = item.querySelector('input');
    const name = box.value.split('.').at(-1);
    const nested = item.querySelector('ul');
    const below = nested ? readTree(nested) : '';
    if (below) return `${name}{${below}}`;
    return box.checked ? name : [];
  });
  return names.join(',');
}

/** Unticking a field unticks what is below it; ticking one ticks the way to it. */
export function spreadTick(tree, { value, checked }) {
  for (const box of tree.querySelectorAll('input')) {
    if (checked ? value.startsWith(`${box.value}.`) : box.value.startsWith(`${value}.`)) box.checked = checked;
  }
}

/** The paths that typed text mentions. The server is the judge of what the text means. */
function mentionedPaths(text) {
  const mentioned = new Set();
  const groups = [[]];
  let last = [];
  for (const [token] of text.matchAll(/[{}(),]|[^\s{}(),]+/g)) {
    if ('{('.includes(token)) groups.push(last);
    else if ('})'.includes(token)) groups.pop();
    else if (token !== ',' && !token.startsWith('-')) {
      last = [...(groups.at(-1) ?? []), ...token.split(/[./]/)];
      last.forEach((_, index) => mentioned.add(last.slice(0, index + 1).join('.')));
    }
  }
  return mentioned;
}

export function tickMentioned(tree, text) {
  const mentioned = mentionedPaths(text);
  for (const box of tree.querySelectorAll('input')) box.checked = mentioned.has(box.value);
}

/** Each mention as a path from the user, and as a field of its own policy: `user.articles.notes` and `article.notes`. */
export function mentionedFields(text) {
  return [...mentionedPaths(text)].flatMap((path) => {
    const names = path.split('.');
    return [`user.${path}`, `${POLICY_OF.get(names.at(-2))}.${names.at(-1)}`];
  });
}
