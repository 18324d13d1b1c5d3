import { definePolicy, owner, signedIn } from 'nestjs-fieldsets';
import { CommentCounts } from './comment-counts';
import { Article, Comment, User } from './entities';

export const HIERARCHY = { admin: ['editor'], editor: ['member'] };

// `password` is not listed, so nobody gets it.
export const UserPolicy = definePolicy<User>({
  name: 'user',
  for: User,
  fields: {
    id: true,
    name: { get: (user) => `${user.firstName} ${user.lastName}`, needs: ['firstName', 'lastName'] },
    email: { allow: ['admin', owner('id')] },
    role: { allow: signedIn },
    salary: { allow: 'admin', optIn: true },
    settings: { allow: owner('id'), json: true },
    articles: { policy: () => ArticlePolicy },
  },
});

export const ArticlePolicy = definePolicy<Article>({
  name: 'article',
  for: Article,
  fields: {
    id: true,
    title: true,
    body: true,
    publishedAt: true,
    notes: { from: 'reviewNotes', allow: ['editor', owner('authorId')] },
    commentCount: { optIn: true, needs: ['id'], batch: (articles, { inject }) => inject(CommentCounts).of(articles) },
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
