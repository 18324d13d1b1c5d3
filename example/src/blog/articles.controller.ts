import { Controller, Get } from '@nestjs/common';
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
  @Serialize(ArticlePolicy)
  @ApiOkResponse({ type: [Article] })
  list(@Fields() fields: Fieldset): Promise<Article[]> {
    return this.articles.find({ ...toTypeOrm(fields, this.articles), order: { id: 'ASC' } });
  }

  /** The same data through serializer services, for teams that prefer code to declarations. */
  @Get('feed')
  @Serialize()
  async feed(): Promise<Serializable<Teaser[]>> {
    const latest = await this.articles.find({ relations: { author: true }, order: { publishedAt: 'DESC' }, take: 3 });
    return this.teasers.markSerializableCollection(latest);
  }
}
