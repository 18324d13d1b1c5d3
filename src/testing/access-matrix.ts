import { transformerDecorators } from '../class-transformer/index.js';
import { rejectUnknownOptions } from '../errors.js';
import { Fieldset, type Plan } from '../fieldset/index.js';
import {
  type Access,
  type AllowList,
  anyoneWith,
  bothRules,
  checkReference,
  checkViewer,
  type Field,
  GUEST,
  type Hierarchy,
  type PolicyLike,
  printRule,
  type Role,
  storedField,
} from '../policy/index.js';
import { EVERYTHING } from '../selection/index.js';
import { Engine } from '../serialize/index.js';

type Verdict = 'yes' | 'no' | 'per record';

/** Who sees what. */
export interface AccessMatrix {
  /** A guest, and then a signed-in viewer of each role, who holds it everywhere and in some organisation. */
  readonly viewers: readonly string[];
  readonly rows: readonly {
    readonly policy: string;
    /** `*` stands for the own keys of a class-transformer class that sends them. */
    readonly field: string;
    readonly optIn: boolean;
    /** Who sees the true value, by viewer. A policy that the viewer can't reach from those given is all `no`. */
    readonly access: Readonly<Record<string, Verdict>>;
    /** For each `per record`, the rule that decides. */
    readonly rules?: Readonly<Record<string, string>>;
    /** The viewers who get a mask where they don't get the value. */
    readonly masked?: readonly string[];
  }[];
  /** The same as a table, to snapshot. */
  readonly markdown: string;
}

type Row = AccessMatrix['rows'][number];

function toMarkdown({ viewers, rows }: Omit<AccessMatrix, 'markdown'>): string {
  const line = (cells: readonly string[]): string =>
    `| ${cells.map((cell) => cell.replace(/[\\|<*`[]/g, '\\$&').replace(/\s/g, ' ')).join(' | ')} |`;
  const cellOf = ({ access, rules, masked }: Row, viewer: string): string => {
    const text = access[viewer] === 'per record' ? (rules?.[viewer] as string) : (access[viewer] as string);
    return !masked?.includes(viewer) ? text : access[viewer] === 'no' ? 'masked' : `${text}, else masked`;
  };
  const header = ['field', ...viewers];
  const body = rows.map((row) => [
    `${row.policy}.${row.field}${row.optIn ? ' (opt-in)' : ''}`,
    ...viewers.map((viewer) => cellOf(row, viewer)),
  ]);
  return [header, header.map(() => '---'), ...body].map(line).join('\n');
}

function rowOf(list: AllowList, field: Field, columns: { name: string; plans: Plan[] }[]): Row {
  const cells = columns.map(({ name, plans }) => {
    const plan = plans.find((one) => one.list === list);
    const entry = plan?.entryOf(field);
    const rules = plan && entry ? [plan.allow, entry.allow, ...entry.masks.map(({ allow }) => allow)] : [false];
    return { name, rule: rules.reduce<Access>(bothRules, true), isMasked: Boolean(entry?.masks.length) };
  });
  const verdictOf = (rule: Access): Verdict => (rule === true ? 'yes' : rule === false ? 'no' : 'per record');
  const rules = cells.flatMap(({ name, rule }) =>
    typeof rule === 'boolean' ? [] : [[name, printRule(rule)] as const],
  );
  const masked = cells.filter(({ isMasked }) => isMasked).map(({ name }) => name);
  return {
    policy: list.name,
    field: field.name,
    optIn: field.optIn,
    access: Object.fromEntries(cells.map(({ name, rule }) => [name, verdictOf(rule)])),
    ...(rules.length > 0 && { rules: Object.fromEntries(rules) }),
    ...(masked.length > 0 && { masked }),
  };
}

/** Says who sees each field of these policies and of those nested in them, so that a change of access shows in review. */
export function accessMatrix(
  policies: readonly PolicyLike[],
  options: { roles: readonly Role[]; hierarchy?: Hierarchy },
): AccessMatrix {
  rejectUnknownOptions('accessMatrix()', options, ['roles', 'hierarchy']);
  const roles = checkViewer({ roles: options.roles }).roles.map(String);
  const engine = new Engine({ hierarchy: options.hierarchy }, transformerDecorators());
  const { classes } = engine.audienceOf(GUEST);
  const roots = policies.map((policy) =>
    classes.resolve(checkReference('accessMatrix()', policy, 'Give it policies or classes.')),
  );

  const columns = [
    { name: roles.includes('guest') ? 'no user' : 'guest', viewer: GUEST },
    ...roles.map((role) => ({ name: role, viewer: anyoneWith([role]) })),
  ].map(({ name, viewer }) => ({
    name,
    plans: roots.flatMap((root) => Fieldset.of(engine.audienceOf(viewer), EVERYTHING, root).reachable()),
  }));

  const rows = [...new Set(roots.flatMap((root) => classes.listsFrom(root)))].flatMap((list) =>
    [...list.fields, ...(list.open ? [storedField('*')] : [])].map((field) => rowOf(list, field, columns)),
  );
  const table = { viewers: columns.map(({ name }) => name), rows };
  return { ...table, markdown: toMarkdown(table) };
}
