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

/** Who sees each field of some policies. `accessMatrix` gives it. */
export interface AccessMatrix {
  /** The columns: a guest, and then a signed-in viewer for each role, who holds it everywhere and in some organisation. */
  readonly viewers: readonly string[];
  /** One row for each field of each policy. */
  readonly rows: readonly {
    /** The policy's name. */
    readonly policy: string;
    /** The field's public name. `*` stands for the undecorated keys of a class-transformer class that sends them. */
    readonly field: string;
    /** Whether the field is sent only when the selection names it. */
    readonly optIn: boolean;
    /** For each viewer, whether it sees the true value. It is `no` where the viewer can't reach the policy at all. */
    readonly access: Readonly<Record<string, 'yes' | 'no' | 'per record'>>;
    /** For each `per record`, the rule that decides. It includes the policy's rule for whole records. */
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

/** The rows of one policy. The policies that `pickFields` made from it share them. */
interface Section {
  readonly policy: RecordPolicy;
  readonly variants: readonly RecordPolicy[];
}

/** The policy whose section a policy belongs in. One that a further policy has changed gets a section of its own. */
function headOf(policy: RecordPolicy): RecordPolicy {
  const { pickedFrom, allow, fields } = policy;
  const isUnchanged = pickedFrom?.allow === allow && fields.every((field) => pickedFrom.fields.includes(field));
  return isUnchanged ? pickedFrom : policy;
}

function sectionsOf(policies: readonly RecordPolicy[]): Section[] {
  const heads = [...new Set(policies.map(headOf))];
  return heads.map((head) => ({ policy: head, variants: policies.filter((policy) => headOf(policy) === head) }));
}

function fieldsOf({ policy, variants }: Section): Field[] {
  const listed = policy.fields.filter((field) => variants.some(({ fields }) => fields.includes(field)));
  // A class-transformer class that sends its undecorated keys has one row for them all.
  return policy.open ? [...listed, storedField('*')] : listed;
}

const planIn = ({ plans }: Column, policies: readonly RecordPolicy[]): Plan | undefined =>
  plans.find((plan) => policies.includes(plan.policy));

function cellsOf({ variants }: Section, field: Field, columns: readonly Column[]): Cell[] {
  const withField = variants.filter(({ fields, open }) => open ?? fields.includes(field));
  return columns.map((column) => {
    const plan = planIn(column, withField);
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
  const access: [string, Row['access'][string]][] = [];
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

const yesOrNo = (isGranted: boolean): 'yes' | 'no' => (isGranted ? 'yes' : 'no');

const printAccess = (rule: Access): string => (typeof rule === 'boolean' ? yesOrNo(rule) : printRule(rule));

function printCell({ fieldRule, isMasked }: Cell): string {
  if (!isMasked) return printAccess(fieldRule);
  return fieldRule === false ? 'masked' : `${printAccess(fieldRule)}, else masked`;
}

/** A policy's rule for whole records has a line of its own, above the fields that it applies to. */
function linesOf(section: Section, columns: readonly Column[]): string[][] {
  const { policy, variants } = section;
  const ofFields = fieldsOf(section).map((field) => [
    `${policy.name}.${field.name}${field.optIn ? ' (opt-in)' : ''}`,
    ...cellsOf(section, field, columns).map(printCell),
  ]);
  if (policy.allow === true) return ofFields;
  const ofRecords = columns.map((column) => printAccess(planIn(column, variants)?.allow ?? false));
  return [[`${policy.name} (whole record)`, ...ofRecords], ...ofFields];
}

function toMarkdown(sections: readonly Section[], columns: readonly Column[]): string {
  const escape = (cell: string): string => cell.replace(/[\\|<*`[]/g, '\\$&').replace(/\s/g, ' ');
  const header = ['field', ...columns.map(({ name }) => name)];
  const lines = [header, header.map(() => '---'), ...sections.flatMap((section) => linesOf(section, columns))];
  return lines.map((cells) => `| ${cells.map(escape).join(' | ')} |`).join('\n');
}

/**
 * Says who sees each field of some policies, and of those nested in them. Snapshot it, and a change of access shows in
 * review. It needs no app and no database.
 *
 * @example
 * it('keeps who sees what', () => {
 *   const { markdown } = accessMatrix([UserPolicy], { roles: ['member', 'admin'], hierarchy: { admin: ['member'] } });
 *   expect(markdown).toMatchSnapshot();
 * });
 * @throws PolicyError if it is given something that is no policy, an unknown option, or a hierarchy with a cycle.
 */
export function accessMatrix(
  policies: readonly PolicyLike[],
  options: {
    /** The roles that get a column, after the guest's. */
    roles: readonly RoleName[];
    /** The app's hierarchy of roles. */
    hierarchy?: Hierarchy;
  },
): AccessMatrix {
  rejectUnknownOptions('accessMatrix()', options, ['roles', 'hierarchy']);
  const roles = checkViewer({ roles: options.roles }).roles.map(String);
  const engine = new Engine({ hierarchy: options.hierarchy }, transformerDecorators());
  const resolver = engine.audienceOf(GUEST).policies;
  const roots = policies.map((policy) =>
    resolver.resolve(checkReference('accessMatrix()', policy, 'Give it policies or classes.')),
  );

  const columns = [
    { name: roles.includes('guest') ? 'no user' : 'guest', viewer: GUEST },
    ...roles.map((role) => ({ name: role, viewer: anyoneWith([role]) })),
  ].map(({ name, viewer }) => ({
    name,
    plans: roots.flatMap((root) => FieldsetNode.of(engine.audienceOf(viewer), EVERYTHING, root).reachable()),
  }));

  const sections = sectionsOf([...new Set(roots.flatMap((root) => resolver.reachableFrom(root)))]);
  return {
    viewers: columns.map(({ name }) => name),
    rows: sections.flatMap((section) =>
      fieldsOf(section).map((field) => rowOf(section.policy, field, cellsOf(section, field, columns))),
    ),
    markdown: toMarkdown(sections, columns),
  };
}
