import { transformerDecorators } from '../class-transformer/index.js';
import { rejectUnknownOptions } from '../errors.js';
import { FieldsetNode, type Plan } from '../fieldset/index.js';
import {
  type Access,
  type RecordPolicy,
  anyoneWith,
  bothRules,
  checkReference,
  checkViewer,
  type Field,
  GUEST,
  type Hierarchy,
  type PolicyLike,
  printRule,
  type RoleName,
  storedField,
} from '../policy/index.js';
import { EVERYTHING } from '../selection/index.js';
import { Engine } from '../serialize/index.js';

/** Whether a role sees a field: always, never, or depending on the record. */
export type Verdict = 'yes' | 'no' | 'per record';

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
  /** The same as a table, to snapshot. A policy's rule for whole records has a line of its own there. */
  readonly markdown: string;
}

type Row = AccessMatrix['rows'][number];

/** One viewer, with the plans of all that it can reach. */
interface Column {
  readonly name: string;
  readonly plans: readonly Plan[];
}

/** What is left of the rules on one field, for one viewer. */
interface Cell {
  readonly viewer: string;
  readonly recordRule: Access;
  readonly fieldRule: Access;
  readonly isMasked: boolean;
}

/** A class-transformer class that sends its own keys has a row for them all. */
const fieldsOf = (policy: RecordPolicy): Field[] => [...policy.fields, ...(policy.open ? [storedField('*')] : [])];

const planIn = ({ plans }: Column, policy: RecordPolicy): Plan | undefined =>
  plans.find((plan) => plan.policy === policy);

function cellsOf(policy: RecordPolicy, field: Field, columns: readonly Column[]): Cell[] {
  return columns.map((column) => {
    const plan = planIn(column, policy);
    const entry = plan?.entryOf(field);
    const rules = entry ? [entry, ...entry.masks].map(({ allow }) => allow) : [false];
    return {
      viewer: column.name,
      recordRule: plan?.allow ?? false,
      fieldRule: rules.reduce<Access>(bothRules, true),
      isMasked: Boolean(entry?.masks.length),
    };
  });
}

function rowOf(policy: RecordPolicy, field: Field, cells: readonly Cell[]): Row {
  const access: [string, Verdict][] = [];
  const rules: [string, string][] = [];
  for (const { viewer, recordRule, fieldRule } of cells) {
    const rule = bothRules(recordRule, fieldRule);
    access.push([viewer, typeof rule === 'boolean' ? yesOrNo(rule) : 'per record']);
    if (typeof rule !== 'boolean') rules.push([viewer, printRule(rule)]);
  }
  const masked = cells.filter(({ isMasked }) => isMasked).map(({ viewer }) => viewer);
  return {
    policy: policy.name,
    field: field.name,
    optIn: field.optIn,
    access: Object.fromEntries(access),
    ...(rules.length > 0 && { rules: Object.fromEntries(rules) }),
    ...(masked.length > 0 && { masked }),
  };
}

const yesOrNo = (isGranted: boolean): Verdict => (isGranted ? 'yes' : 'no');

const printAccess = (rule: Access): string => (typeof rule === 'boolean' ? yesOrNo(rule) : printRule(rule));

function printCell({ fieldRule, isMasked }: Cell): string {
  if (!isMasked) return printAccess(fieldRule);
  return fieldRule === false ? 'masked' : `${printAccess(fieldRule)}, else masked`;
}

/** A policy's rule for whole records has a line of its own, above the fields that it applies to. */
function linesOf(policy: RecordPolicy, columns: readonly Column[]): string[][] {
  const ofFields = fieldsOf(policy).map((field) => [
    `${policy.name}.${field.name}${field.optIn ? ' (opt-in)' : ''}`,
    ...cellsOf(policy, field, columns).map(printCell),
  ]);
  if (policy.allow === true) return ofFields;
  const ofRecords = columns.map((column) => printAccess(planIn(column, policy)?.allow ?? false));
  return [[`${policy.name} (whole record)`, ...ofRecords], ...ofFields];
}

function toMarkdown(policies: readonly RecordPolicy[], columns: readonly Column[]): string {
  const escape = (cell: string): string => cell.replace(/[\\|<*`[]/g, '\\$&').replace(/\s/g, ' ');
  const header = ['field', ...columns.map(({ name }) => name)];
  const lines = [header, header.map(() => '---'), ...policies.flatMap((policy) => linesOf(policy, columns))];
  return lines.map((cells) => `| ${cells.map(escape).join(' | ')} |`).join('\n');
}

/** Says who sees each field of these policies and of those nested in them, so that a change of access shows in review. */
export function accessMatrix(
  policies: readonly PolicyLike[],
  options: { roles: readonly RoleName[]; hierarchy?: Hierarchy },
): AccessMatrix {
  rejectUnknownOptions('accessMatrix()', options, ['roles', 'hierarchy']);
  const roles = checkViewer({ roles: options.roles }).roles.map(String);
  const engine = new Engine({ hierarchy: options.hierarchy }, transformerDecorators());
  const { policies: policyResolver } = engine.audienceOf(GUEST);
  const roots = policies.map((policy) =>
    policyResolver.resolve(checkReference('accessMatrix()', policy, 'Give it policies or classes.')),
  );

  const columns = [
    { name: roles.includes('guest') ? 'no user' : 'guest', viewer: GUEST },
    ...roles.map((role) => ({ name: role, viewer: anyoneWith([role]) })),
  ].map(({ name, viewer }) => ({
    name,
    plans: roots.flatMap((root) => FieldsetNode.of(engine.audienceOf(viewer), EVERYTHING, root).reachable()),
  }));

  const recordPolicies = [...new Set(roots.flatMap((root) => policyResolver.reachableFrom(root)))];
  return {
    viewers: columns.map(({ name }) => name),
    rows: recordPolicies.flatMap((recordPolicy) =>
      fieldsOf(recordPolicy).map((field) => rowOf(recordPolicy, field, cellsOf(recordPolicy, field, columns))),
    ),
    markdown: toMarkdown(recordPolicies, columns),
  };
}
