import {
  allOf,
  definePolicy,
  not,
  owner,
  Resource,
  roleIn,
  type Rule,
  signedIn,
  Visible,
  type Viewer,
} from 'nestjs-fieldsets/core';

declare module 'nestjs-fieldsets/core' {
  interface Viewer {
    user?: { email: string };
  }
}
export const emailOf = (viewer: Viewer): string | undefined => viewer.user?.email;
// @ts-expect-error the user has the app's type
export const phoneOf = (viewer: Viewer): unknown => viewer.user?.phone;

class Org {
  id = 0;
  members = new Set<Member>();
  projects!: Promise<Project[]>;
}
class Member {
  id = 0;
  org?: Org;
}
class Project {
  ownerId = 0;
  org!: Org | null;
  tasks: Task[] = [];
}
class Task {
  title = '';
  due = new Date();
  'meta.by' = 0;
  data!: Record<string, unknown>;
  project!: Project;
}
const task = (allow: Rule<Task> | Rule<Task>[]) => definePolicy<Task>({ name: 'task', fields: { title: { allow } } });

task(owner('project.ownerId'));
task([owner('project.org.members'), roleIn('project.org.id', 'hr', 0), owner('meta.by'), owner('data.any.thing')]);
task(owner('project.org.projects.tasks.project.org.members.org.id'));
task(allOf(signedIn, ['admin', owner('project.ownerId')], not(roleIn('project.org', 'guest'))));
task(allOf('editor', not('banned'), (one) => one.title !== ''));
task(not((one) => one.due > new Date()));
const shared = allOf(signedIn, owner('project.ownerId'));
task(shared);
definePolicy<Task>({ name: 'task', allow: [shared, (one) => one.title !== ''], fields: {} });
definePolicy({ name: 'untyped', allow: not(owner('any.thing')), fields: {} });
Resource<Task>('task', { allow: owner('project.ownerId') });

// With no type given, none is guessed from a path.
export class Untyped {
  @Visible({ allow: owner('id') }) email = '';
  @Visible({ allow: ['admin', owner('team.id'), allOf(signedIn, not(roleIn('orgId')))] }) phone = '';
}
Resource('untyped', { allow: [owner('id'), owner('team.id')] });
definePolicy({ name: 'task', for: Task, fields: { title: { allow: owner('project.ownerId') } } });

// Rules that are written once for many types.
export const ownedBy = <T>(key: Extract<keyof T, string>): Rule<T> => owner(key);
task(ownedBy<Task>('title'));
task(owner<'title'>('title'));

// @ts-expect-error the first name
task(owner('porject.ownerId'));
// @ts-expect-error the last name
task(roleIn('project.orgId', 'hr'));
// @ts-expect-error a name behind a list
task(owner('project.org.members.di'));
// @ts-expect-error a name far along a cycle
task(owner('project.org.projects.tasks.project.org.members.org.di'));
// @ts-expect-error a path into a value
task(owner('due.getTime'));
// @ts-expect-error a path into text
task(owner('title.length'));
// @ts-expect-error under allOf, beside a right path
task(allOf(owner('project.ownerId'), owner('project.onwerId')));
// @ts-expect-error under not, in a list
task(allOf('editor', not(['admin', roleIn('project.og')])));
// @ts-expect-error a function under allOf gets the record's type
task(allOf('editor', (one) => one.tilte === ''));
// @ts-expect-error a rule that was made for another type
definePolicy<Org>({ name: 'org', allow: shared, fields: {} });
