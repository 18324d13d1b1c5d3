import { Injectable } from '@nestjs/common';
import { BaseSerializerService, type Serializable } from 'nestjs-fieldsets';
import type { Article, User } from './entities';

interface Byline {
  name: string;
  email?: string;
}

export interface Teaser {
  title: string;
  minutesToRead: number;
  comments: number;
  author: Serializable<Byline>;
}

@Injectable()
export class BylineSerializer extends BaseSerializerService<User, Byline> {
  serialize(user: User, role: string | undefined): Byline {
    return { name: `${user.firstName} ${user.lastName}`, email: role === 'admin' ? user.email : undefined };
  }
}

@Injectable()
export class TeaserSerializer extends BaseSerializerService<Article, Teaser> {
  constructor(private readonly bylines: BylineSerializer) {
    super();
  }

  serialize(article: Article): Teaser {
    return {
      title: article.title,
      minutesToRead: Math.ceil(article.body.split(' ').length / 200),
      comments: article.comments.length,
      author: this.bylines.markSerializableValue(article.author),
    };
  }
}
