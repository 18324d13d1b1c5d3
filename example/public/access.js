import { byId, element } from './dom.js';

/** The access matrix, with the columns of the viewer's roles marked. */
export function showMatrix({ viewers, rows }, { roles, rolesIn }) {
  const held = [...roles, ...Object.values(rolesIn)];
  const cell = (tag, role, verdict, text) =>
    element(tag, { className: `${verdict.replace(' ', '-')} ${held.includes(role) ? 'current' : ''}` }, text);
  const head = element('tr', {}, element('th', {}, 'field'), ...viewers.map((role) => cell('th', role, '', role)));
  const body = rows.map(({ policy, field, access, rules, masked }) => {
    const cells = viewers.map((role) => {
      const text = rules?.[role] ?? access[role];
      const withMask = access[role] === 'no' ? 'masked' : `${text}, else masked`;
      return cell('td', role, access[role], masked?.includes(role) ? withMask : text);
    });
    return element('tr', {}, element('th', { scope: 'row' }, `${policy}.${field}`), ...cells);
  });
  byId('matrix').replaceChildren(element('thead', {}, head), element('tbody', {}, ...body));
}

function reasonItem({ reason, fields, records }) {
  if (records.length === 0) return element('li', {}, reason);
  const kind = `${fields[0].split('.')[0]}${records.length > 1 ? 's' : ''}`;
  return element('li', {}, reason, element('small', {}, `${kind} ${records.join(', ')}`));
}

/** `explain`'s reasons, those about the fields that the selection names first. */
export function showReasons(reasons, named) {
  const isNamed = ({ fields }) => fields.some((field) => named.includes(field));
  const show = (id, list) =>
    byId(id).replaceChildren(...(list.length > 0 ? list.map(reasonItem) : [element('li', {}, 'None is withheld.')]));
  show('named', reasons.filter(isNamed));
  show(
    'others',
    reasons.filter((reason) => !isNamed(reason)),
  );
}
