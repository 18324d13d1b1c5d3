import { Controller, Get, NotFoundException, Param, ParseIntPipe } from '@nestjs/common';
import { ApiOkResponse } from '@nestjs/swagger';
import { InjectRepository } from '@nestjs/typeorm';
import { Fields, Fieldset, type Serializable, Serialize } from 'nestjs-fieldsets';
import { toTypeOrm } from 'nestjs-fieldsets/orm';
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
  @Serialize(ArticlePolicy, { defaults: 'id,title,publishedAt' })
  @ApiOkResponse({ type: [Article] })
  list(@Fields() fields: Fieldset): Promise<Article[]> {
    return this.articles.find({ ...toTypeOrm(fields, this.articles), order: { id: 'ASC' } });
  }

  @Get('articles/:id')
  @Serialize(ArticlePolicy)
  @ApiOkResponse({ type: Article })
  async one(@Param('id', ParseIntPipe) id: number, @Fields() fields: Fieldset): Promise<Article> {
    const article = await this.articles.findOne({ ...toTypeOrm(fields, this.articles), where: { id } });
    // With no message, this is the very answer that a hidden draft gets.
    if (!article) throw new NotFoundException();
    return article;
  }

  /** The same data through serializer services. They use no policy, so the query must leave the drafts out. */
  @Get('feed')
  @Serialize()
  async feed(): Promise<Serializable<Teaser[]>> {
    const latest = await this.articles.find({
      where: { status: 'published' },
      relations: { author: true },
      order: { publishedAt: 'DESC' },
      take: 3,
    });
    return this.teasers.markSerializableCollection(latest);
  }
}
