import { rejectUnknownOptions } from '../errors.js';
import { transformerDialects } from '../integrations/class-transformer/dialect.js';
import type { Access } from '../policy/audience.js';
import type { Hierarchy } from '../policy/hierarchy.js';
import { type Field, type PolicyLike, type Shape, storedField } from '../policy/model.js';
import { checkReference } from '../policy/reference.js';
import { checkViewer, GUEST, type Role } from '../policy/viewer.js';
import { Engine } from '../serialize/engine.js';

/** Who sees what. */
export interface AccessMatrix {
  /** A guest, and then a signed-in viewer of each role. */
  readonly viewers: readonly string[];
  readonly rows: readonly {
    readonly policy: string;
    /** `*` stands for the own keys of a class-transformer class that sends them. */
    readonly field: string;
    readonly optIn: boolean;
    /** By viewer. A policy that the viewer can't reach from those given is all `no`. */
    readonly access: Readonly<Record<string, 'yes' | 'no' | 'per record'>>;
  }[];
  /** The same as a table, to snapshot. */
  readonly markdown: string;
}

const verdictOf = (access: Access): 'yes' | 'no' | 'per record' =>
  access === true ? 'yes' : access ? 'per record' : 'no';

function toMarkdown({ viewers, rows }: Omit<AccessMatrix, 'markdown'>): string {
  const line = (cells: readonly string[]): string =>
    `| ${cells.map((cell) => cell.replace(/[\\|<*`[]/g, '\\$&').replace(/\s/g, ' ')).join(' | ')} |`;
  const header = ['field', ...viewers];
  const body = rows.map(({ policy, field, optIn, access }) => [
    `${policy}.${field}${optIn ? ' (opt-in)' : ''}`,
    ...viewers.map((viewer) => access[viewer] as string),
  ]);
  return [header, header.map(() => '---'), ...body].map(line).join('\n');
}

/** Says who sees each field of these policies and of those nested in them, so that a change of access shows in review. */
export function accessMatrix(
  policies: readonly PolicyLike[],
  options: { roles: readonly Role[]; hierarchy?: Hierarchy },
): AccessMatrix {
  rejectUnknownOptions('accessMatrix()', options, ['roles', 'hierarchy']);
  const roles = checkViewer({ roles: options.roles }).roles.map(String);
  const engine = new Engine({ hierarchy: options.hierarchy }, transformerDialects());
  const { catalog } = engine.outlook(GUEST).lens;
  const roots = policies.map((policy) =>
    catalog.resolve(checkReference('accessMatrix()', policy, 'Give it policies or classes.')),
  );
  const reach = (follows?: (field: Field) => boolean): Set<Shape> =>
    new Set(roots.flatMap((root) => [...catalog.reachable(root, follows)]));

  const columns = [
    { name: roles.includes('guest') ? 'no user' : 'guest', viewer: GUEST },
    ...roles.map((role) => ({ name: role, viewer: { id: 'anyone', roles: [role] } })),
  ].map(({ name, viewer }) => {
    const { audience } = engine.outlook(viewer).lens;
    return { name, audience, reached: reach((field) => audience.access(field) !== false) };
  });

  const rows = [...reach()].flatMap((shape) =>
    [...shape.fields, ...(shape.open ? [storedField('*')] : [])].map((field) => ({
      policy: shape.name,
      field: field.name,
      optIn: field.optIn,
      access: Object.fromEntries(
        columns.map(({ name, audience, reached }) => [name, verdictOf(reached.has(shape) && audience.access(field))]),
      ),
    })),
  );
  const table = { viewers: columns.map(({ name }) => name), rows };
  return { ...table, markdown: toMarkdown(table) };
}
