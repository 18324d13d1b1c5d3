import { Injectable } from '@nestjs/common';
import { InjectRepository } from '@nestjs/typeorm';
import { Repository } from 'typeorm';
import { type Article, Comment } from './entities';

@Injectable()
export class CommentCounts {
  constructor(@InjectRepository(Comment) private readonly comments: Repository<Comment>) {}

  /** One query for all the articles of a response. */
  async of(articles: Article[]): Promise<number[]> {
    const rows = await this.comments
      .createQueryBuilder('comment')
      .select('comment.articleId', 'id')
      .addSelect('COUNT(*)', 'count')
      .where('comment.articleId IN (:...ids)', { ids: articles.map(({ id }) => id) })
      .groupBy('comment.articleId')
      .getRawMany<{ id: number; count: number }>();
    const counts = new Map(rows.map(({ id, count }) => [id, count]));
    return articles.map(({ id }) => counts.get(id) ?? 0);
  }
}
