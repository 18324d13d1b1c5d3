// A realistic policy: a rule for whole records, two owners on one field, and a joined rule with a mask.
// The second form adds `is` and `related`. Each is timed with number, string and ObjectId keys.
import { Types } from 'mongoose';
import { allOf, definePolicy, is, not, owner, related, roleIn } from 'nestjs-fieldsets/core';
import { measure, printTable } from './measure.mjs';
import { liveAmongManyPolicies, serializer } from './ours.mjs';

globalThis.policies = liveAmongManyPolicies();
const { stringify } = JSON;

/** How an id is made, and how one compares it by hand. */
const KEYS = {
  number: { make: (number) => number, same: (a, b) => `${a} === ${b}` },
  string: { make: (number) => `id-${number}`, same: (a, b) => `${a} === ${b}` },
  ObjectId: {
    make: (number) => new Types.ObjectId(number.toString(16).padStart(24, '0')),
    same: (a, b) => `${a}.equals(${b})`,
  },
};

const NAMES = ['number', 'name', 'title', 'status', 'active', 'email', 'salary'];

function employees(count, { make }) {
  return Array.from({ length: count }, (_, index) => ({
    id: make(index),
    number: index,
    name: `First${index} Last${index}`,
    title: 'Software engineer',
    status: index % 7 === 6 ? 'draft' : 'active',
    active: index % 3 > 0,
    email: `user${index}@example.com`,
    salary: 50_000 + index,
    orgId: make(index % 10 === 9 ? 3 : 1 + (index % 2)),
    managerId: make(index % 3 === 0 ? 7 : 8),
    mentors: [0, 1].map((other) => ({ userId: make((index + other) % 10), muted: index % 4 === 0 })),
  }));
}

function policyOf(withRelated) {
  const fields = Object.fromEntries(NAMES.map((name) => [name, true]));
  const isMentor = related('mentors', allOf(owner('userId'), is('muted', false)));
  return definePolicy({
    name: 'employee',
    allow: withRelated ? allOf(roleIn('orgId'), not(is('status', 'draft'))) : roleIn('orgId'),
    fields: {
      ...fields,
      email: { allow: [owner('id'), owner('managerId'), ...(withRelated ? [isMentor] : [])] },
      salary: { allow: allOf(roleIn('orgId', 'hr'), not(owner('id'))), otherwise: null },
    },
  });
}

let serial = 0;

/** The same rules, as one would write them. */
function mapperOf(withRelated, { same }) {
  const isMentor = `r.mentors.some((m) => ${same('m.userId', 'viewer.id')} && !m.muted)`;
  const source = `return rows
    .filter((r) => viewer.rolesIn[r.orgId] !== undefined ${withRelated ? "&& r.status !== 'draft'" : ''})
    .map((r) => ({
      number: r.number, name: r.name, title: r.title, status: r.status, active: r.active,
      email: ${same('r.id', 'viewer.id')} || ${same('r.managerId', 'viewer.id')} ${withRelated ? `|| ${isMentor}` : ''} ? r.email : undefined,
      salary: viewer.rolesIn[r.orgId].includes('hr') && !(${same('r.id', 'viewer.id')}) ? r.salary : null,
    })); // ${serial++}`;
  return new Function('rows', 'viewer', source);
}

const table = [];
for (const count of [100, 1]) {
  for (const withRelated of [false, true]) {
    for (const [keys, key] of Object.entries(KEYS)) {
      const rules = withRelated ? 'with is and related' : 'owner and roleIn';
      if (!`${count} ${rules} ${keys}`.includes(process.env.WORK ?? '')) continue;
      const rows = employees(count, key);
      const viewer = {
        id: key.make(7),
        roles: ['member'],
        rolesIn: { [key.make(1)]: ['hr'], [key.make(2)]: ['staff'] },
      };
      const [map, mapAgain] = [0, 1].map(() => mapperOf(withRelated, key));
      const ruled = { policy: policyOf(withRelated), viewer };
      // The same output with no rules: the rows that are left, under a policy that shows all their fields.
      const left = JSON.parse(stringify(mapperOf(withRelated, key)(rows, viewer)));
      const plain = {
        policy: definePolicy({ name: 'employee', fields: Object.fromEntries(NAMES.map((name) => [name, true])) }),
      };
      const times = await measure({
        mapper: () => stringify(map(rows, viewer)),
        again: () => stringify(mapAgain(rows, viewer)),
        bytes: () => serializer.encodeSync(rows, ruled),
        objects: () => stringify(serializer.serializeSync(rows, ruled)),
        plainBytes: () => serializer.encodeSync(left, plain),
        plainObjects: () => stringify(serializer.serializeSync(left, plain)),
      });
      table.push({
        records: String(count),
        rules,
        keys,
        'mapper, µs': times.mapper * 1000,
        encodeSync: times.bytes / times.mapper,
        serializeSync: times.objects / times.mapper,
        'mapper again': times.again / times.mapper,
        'encodeSync over no rules': times.bytes / times.plainBytes,
        'serializeSync over no rules': times.objects / times.plainObjects,
      });
    }
  }
}
printTable("Under rules: time to the response's bytes, as a multiple of the hand-written mapper's", table);
