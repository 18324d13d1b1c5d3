import { byId, element } from './dom.js';
import { showMatrix, showReasons } from './access.js';
import { buildTree, mentionedFields, readTree, spreadTick, tickMentioned } from './tree.js';

const form = byId('request');
const selection = byId('selection');
const tree = byId('tree');
const [matrix, accounts] = await Promise.all(
  ['matrix', 'viewers'].map(async (name) => (await fetch(`/playground/${name}`)).json()),
);
const viewers = [{ token: '', roles: ['guest'], rolesIn: {} }, ...accounts];

function showError(text, refusal) {
  selection.ariaInvalid = String(refusal?.position !== undefined);
  if (!refusal) return byId('error').replaceChildren();
  const { position, message } = refusal;
  const marked =
    position === undefined
      ? []
      : [text.slice(0, position), element('mark', {}, text[position] ?? ' '), text.slice(position + 1)];
  byId('error').replaceChildren(element('code', {}, ...marked), element('p', {}, message));
}

async function get(url, token) {
  const headers = { 'X-Explain': 'sql', ...(token && { Authorization: `Bearer ${token}` }) };
  const response = await fetch(url, { headers, cache: 'no-store' });
  const text = await response.text();
  return { response, text, bytes: new TextEncoder().encode(text).length };
}

async function reasonsFor(viewer, header) {
  const ask = async (path) => JSON.parse((await get(`/playground/${path}`, viewer.token)).text);
  // These don't depend on the selection, so they are fetched once for each viewer.
  const known = (viewer.reasons ??= await ask('reasons'));
  const ignored = await ask(`ignored?${new URLSearchParams({ header })}`);
  return [...known, ...ignored.filter(({ reason }) => !known.some((other) => other.reason === reason))];
}

/** Indented JSON in which whatever fits on a line stays on one. */
function pretty(value, indent = '') {
  const flat = JSON.stringify(value, null, 1).replace(/\n */g, ' ');
  if (typeof value !== 'object' || value === null || indent.length + flat.length <= 60) return flat;
  const isList = Array.isArray(value);
  const lines = Object.entries(value).map(
    ([key, item]) => `${indent}  ${isList ? '' : `${JSON.stringify(key)}: `}${pretty(item, `${indent}  `)}`,
  );
  return `${isList ? '[' : '{'}\n${lines.join(',\n')}\n${indent}${isList ? ']' : '}'}`;
}

function urlOfForm() {
  const { field, operator, operand, sort, limit, offset } = form.elements;
  const filter = `filter[${field.value}][${operator.value}]`;
  const query = Object.entries({ fields: selection, [filter]: operand, sort, limit, offset })
    .filter(([, input]) => input.value !== '')
    .map(([name, input]) => `${name}=${encodeURIComponent(input.value).replace(/%2C|%7B|%7D/g, decodeURIComponent)}`);
  return query.length > 0 ? `/users?${query.join('&')}` : '/users';
}

let latest = 0;

async function refresh() {
  const turn = ++latest;
  const viewer = viewers[form.elements.viewer.value];
  const { token } = viewer;
  const text = selection.value;
  showMatrix(matrix, viewer);
  try {
    const url = urlOfForm();
    const { response, text: json, bytes } = await get(url, token);
    const ignored = response.headers.get('Ignored-Fields') ?? '';
    const reasons = await reasonsFor(viewer, ignored);
    if (turn !== latest) return;
    const body = json ? JSON.parse(json) : { message: response.statusText };
    const statements = JSON.parse(decodeURI(response.headers.get('X-Sql') ?? '[]'));
    byId('url').textContent = `GET ${url}`;
    byId('status').textContent = response.status;
    byId('size').textContent = `${bytes} bytes`;
    byId('ignored').textContent = ignored || 'none';
    byId('body').textContent = pretty(body);
    byId('sql').textContent = statements.join('\n\n') || 'None: the request was refused before any query.';
    showReasons(reasons, response.ok ? mentionedFields(text) : []);
    showError(text, response.ok ? undefined : body);
  } catch (error) {
    if (turn === latest) showError(text, { message: `The request failed: ${error.message}` });
  }
}

function viewerChoice({ token, id, rolesIn }, index) {
  const held = Object.entries(rolesIn).map(([org, role]) => element('small', {}, `${role} in ${org}`));
  const radio = element('input', { type: 'radio', name: 'viewer', value: index, checked: token === 'hr' });
  return element('label', {}, radio, token ? `${id} ${token}` : 'guest', ...held);
}

byId('viewers').append(...viewers.map(viewerChoice));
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
