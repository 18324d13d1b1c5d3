import fc from 'fast-check';
import { admin, guest, member } from './serialize';

export const anyViewer = fc.constantFrom(guest, member(1), member(3), admin);

/** Selections over a tree of names. `author` always gets a group of its own, as a projection stops at an unnamed recursion. */
export function selectionOver(names, mayUseDefaults = true) {
  const items = Object.entries(names).map(([name, below]) => {
    const group = below ? [selectionOver(below, name !== 'author').map((list) => `${name}{${list}}`)] : [];
    return name === 'author'
      ? group[0]
      : fc.oneof(fc.constant(name), ...group, ...group, ...(mayUseDefaults ? [fc.constant(`-${name}`)] : []));
  });
  const item = fc.oneof(...items, fc.constant('nope'), ...(mayUseDefaults ? [fc.constant('*')] : []));
  return fc.array(item, { minLength: 1, maxLength: 4 }).map((list) => list.join(','));
}
