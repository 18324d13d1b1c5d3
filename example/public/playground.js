import { byId, element } from './dom.js';
import { buildTree, readTree, spreadTick, tickMentioned } from './tree.js';

const form = byId('request');
const selection = byId('selection');
const tree = byId('tree');
const matrix = await (await fetch('access-matrix')).json();

function showMatrix(role) {
  const cell = (tag, viewer, text) =>
    element(tag, { className: `${text.replace(' ', '-')} ${viewer === role ? 'current' : ''}` }, text);
  const head = element(
    'tr',
    {},
    element('th', {}, 'field'),
    ...matrix.viewers.map((viewer) => cell('th', viewer, viewer)),
  );
  const rows = matrix.rows.map(({ policy, field, access }) =>
    element(
      'tr',
      {},
      element('th', { scope: 'row' }, `${policy}.${field}`),
      ...matrix.viewers.map((viewer) => cell('td', viewer, access[viewer])),
    ),
  );
  byId('matrix').replaceChildren(element('thead', {}, head), element('tbody', {}, ...rows));
}

function showError(text, refusal) {
  selection.ariaInvalid = String(refusal !== undefined);
  if (!refusal) return byId('error').replaceChildren();
  const { position, message } = refusal;
  const marked =
    position === undefined
      ? []
      : [text.slice(0, position), element('mark', {}, text[position] ?? ' '), text.slice(position + 1)];
  byId('error').replaceChildren(element('code', {}, ...marked), element('p', {}, message));
}

async function get(url, role) {
  const headers = { 'X-Explain': 'sql', ...(role !== 'guest' && { Authorization: `Bearer ${role}` }) };
  const response = await fetch(url, { headers, cache: 'no-store' });
  const text = await response.text();
  return { response, text, bytes: new TextEncoder().encode(text).length };
}

function describeSize(bytes, unselected) {
  const percent = Math.round((100 * Math.abs(unselected - bytes)) / unselected);
  return bytes <= unselected
    ? `${bytes} bytes, ${unselected - bytes} saved (${percent}%)`
    : `${bytes} bytes, ${percent}% over the default`;
}

/** Indented JSON in which whatever fits on a line stays on one. */
function pretty(value, indent = '') {
  const flat = JSON.stringify(value, null, 1).replace(/\n */g, ' ');
  if (typeof value !== 'object' || value === null || indent.length + flat.length <= 52) return flat;
  const isList = Array.isArray(value);
  const lines = Object.entries(value).map(
    ([key, item]) => `${indent}  ${isList ? '' : `${JSON.stringify(key)}: `}${pretty(item, `${indent}  `)}`,
  );
  return `${isList ? '[' : '{'}\n${lines.join(',\n')}\n${indent}${isList ? ']' : '}'}`;
}

let latest = 0;

async function refresh() {
  const turn = ++latest;
  const role = form.elements.role.value;
  const text = selection.value;
  showMatrix(role);
  try {
    const url = text
      ? `/users?fields=${encodeURIComponent(text).replace(/%2C|%7B|%7D/g, decodeURIComponent)}`
      : '/users';
    const [{ response, text: json, bytes }, unselected] = await Promise.all([get(url, role), get('/users', role)]);
    if (turn !== latest) return;
    const body = json ? JSON.parse(json) : { message: response.statusText };
    const statements = JSON.parse(decodeURI(response.headers.get('X-Sql') ?? '[]'));
    byId('url').textContent = `GET ${url}`;
    byId('status').textContent = response.status;
    byId('saved').textContent = response.ok ? describeSize(bytes, unselected.bytes) : '–';
    byId('ignored').textContent = response.headers.get('Ignored-Fields') ?? 'none';
    byId('body').textContent = pretty(body);
    byId('sql').textContent = statements.join('\n\n') || 'None: the request was refused before the handler ran.';
    showError(text, response.ok ? undefined : body);
  } catch (error) {
    if (turn === latest) showError(text, { message: `The request failed: ${error.message}` });
  }
}

byId('roles').append(
  ...matrix.viewers.map((role) =>
    element(
      'label',
      {},
      element('input', { type: 'radio', name: 'role', value: role, checked: role === 'member' }),
      role,
    ),
  ),
);
tree.append(buildTree(matrix.rows));
tickMentioned(tree, selection.value);

form.addEventListener('submit', (event) => event.preventDefault());
form.addEventListener('input', ({ target }) => {
  if (target === selection) tickMentioned(tree, selection.value);
  else if (target.type === 'checkbox') {
    spreadTick(tree, target);
    selection.value = readTree(tree.firstElementChild);
  }
  refresh();
});
refresh();
