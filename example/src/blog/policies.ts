import { definePolicy, is, owner, roleIn, signedIn } from 'nestjs-fieldsets';
import { Article, Comment, Membership, User } from './entities';

// `admin` is a role on the whole site. The others are held in an organisation.
export const ROLES = ['member', 'editor', 'hr', 'admin'];
export const HIERARCHY = { editor: ['member'], hr: ['member'] };

// `password` is not listed, so nobody gets it.
export const UserPolicy = definePolicy<User>({
  name: 'user',
  for: User,
  fields: {
    id: true,
    name: { get: (user) => `${user.firstName} ${user.lastName}`, needs: ['firstName', 'lastName'] },
    email: { allow: ['admin', owner('id')] },
    phone: { allow: owner('id'), otherwise: ({ phone }) => `•••${phone.slice(-2)}`, needs: ['phone'] },
    orgId: true,
    salary: { allow: roleIn('orgId', 'hr'), optIn: true },
    settings: { allow: owner('id'), json: true },
    memberships: { allow: signedIn, policy: () => MembershipPolicy },
    articles: { policy: () => ArticlePolicy },
  },
});

export const MembershipPolicy = definePolicy<Membership>({
  name: 'membership',
  for: Membership,
  allow: roleIn('orgId', 'member'),
  fields: { orgId: true, role: true },
});

export const ArticlePolicy = definePolicy<Article>({
  name: 'article',
  for: Article,
  // A rule for whole records holds through every relation, so no selection reaches someone else's draft.
  allow: [is('status', 'published'), owner('authorId'), roleIn('orgId', 'editor')],
  fields: {
    id: true,
    title: true,
    body: true,
    publishedAt: true,
    notes: { from: 'reviewNotes', allow: [owner('authorId'), roleIn('orgId', 'editor')] },
    commentCount: { optIn: true, count: 'comments' },
    author: { optIn: true, policy: () => UserPolicy },
    comments: { optIn: true, policy: () => CommentPolicy },
  },
});

export const CommentPolicy = definePolicy<Comment>({
  name: 'comment',
  for: Comment,
  fields: {
    id: true,
    text: true,
    ipAddress: { allow: 'admin' },
    author: { optIn: true, policy: () => UserPolicy },
  },
});
