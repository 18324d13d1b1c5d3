import { Controller, Get, Param, ParseIntPipe } from '@nestjs/common';
import { ApiOkResponse } from '@nestjs/swagger';
import { InjectRepository } from '@nestjs/typeorm';
import { Fields, Fieldset, type Serializable, Serialize } from 'nestjs-fieldsets';
import { findOneOrFail, findPage, type Page } from 'nestjs-fieldsets/orm';
import { Repository } from 'typeorm';
import { Article } from './entities';
import { ArticlePolicy } from './policies';
import { type Teaser, TeaserSerializer } from './serializers';

@Controller()
export class ArticlesController {
  constructor(
    @InjectRepository(Article) private readonly articles: Repository<Article>,
    private readonly teasers: TeaserSerializer,
  ) {}

  @Get('articles')
  @Serialize(ArticlePolicy, {
    defaults: 'id,title,publishedAt',
    page: { sort: ['title', 'publishedAt'], filter: ['title', 'publishedAt', 'author.id'] },
  })
  @ApiOkResponse({ type: [Article] })
  list(@Fields() fields: Fieldset): Promise<Page<Article>> {
    return findPage(fields, this.articles);
  }

  @Get('articles/:id')
  @Serialize(ArticlePolicy)
  @ApiOkResponse({ type: Article })
  one(@Param('id', ParseIntPipe) id: number, @Fields() fields: Fieldset): Promise<Article> {
    // A hidden draft and a missing article are the same 404.
    return findOneOrFail(fields, this.articles, { where: { id } });
  }

  /** The same data through serializer services. They use no policy, so the query must leave the drafts out. */
  @Get('feed')
  @Serialize()
  async feed(): Promise<Serializable<Teaser[]>> {
    const latest = await this.articles.find({
      where: { status: 'published' },
      relations: { author: true, comments: true },
      order: { publishedAt: 'DESC' },
      take: 3,
    });
    return this.teasers.markSerializableCollection(latest);
  }
}
