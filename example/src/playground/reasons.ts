import type { Viewer } from 'nestjs-fieldsets';
import { type AccessMatrix, explain } from 'nestjs-fieldsets/testing';
import type { EntityManager } from 'typeorm';
import { Article, Comment, Membership, User } from '../blog/entities';
import { HIERARCHY as hierarchy } from '../blog/policies';

/** One of `explain`'s sentences, with the fields and the records that it is true of. */
export interface Reason {
  reason: string;
  /** Such as `user.email`. */
  fields: string[];
  /** Empty where no record was needed. */
  records: string[];
}

type Entity = User | Membership | Article | Comment;

const ENTITIES = { user: User, membership: Membership, article: Article, comment: Comment };

const labelOf = (record: Entity): string =>
  record instanceof Membership ? `${record.userId} in ${record.orgId}` : String(record.id);

/** Asks `explain` about each field that isn't public, on the first records of each kind, and keeps the refusals. */
export async function explainRecords(
  viewer: Viewer,
  { rows }: AccessMatrix,
  manager: EntityManager,
): Promise<Reason[]> {
  const reasons = new Map<string, Reason>();
  for (const [name, type] of Object.entries(ENTITIES)) {
    // `explain` counts an article's comments in memory.
    const relations = type === Article ? { comments: true } : {};
    for (const record of await manager.find<Entity>(type, { take: 10, relations })) {
      for (const { field } of rows.filter((row) => row.policy === name && row.access.guest !== 'yes')) {
        const { visible, reason } = await explain(type, field, { viewer, record, hierarchy });
        if (visible !== false) continue;
        const { fields = [], records = [] } = reasons.get(reason) ?? {};
        reasons.set(reason, {
          reason,
          fields: [...new Set([...fields, `${name}.${field}`])],
          records: [...new Set([...records, labelOf(record)])],
        });
      }
    }
  }
  return [...reasons.values()];
}

/** Explains the paths in an Ignored-Fields header, which may be names that no policy lists. */
export function explainIgnored(viewer: Viewer, header: string): Promise<Reason[]> {
  const paths = header.split(', ').filter((path) => /^\w+(\.\w+)*$/.test(path));
  return Promise.all(
    paths.slice(0, 20).map(async (path) => {
      const { reason } = await explain(User, path, { viewer, hierarchy });
      return { reason, fields: [`user.${path}`], records: [] };
    }),
  );
}
