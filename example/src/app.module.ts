import { Module } from '@nestjs/common';
import { APP_GUARD } from '@nestjs/core';
import { TypeOrmModule } from '@nestjs/typeorm';
import { FieldsetsModule } from 'nestjs-fieldsets';
import { SignUpController } from './auth/sign-up.controller';
import { TokenGuard, viewerOf } from './auth/token.guard';
import { ArticlesController } from './blog/articles.controller';
import { Article, Comment, Membership, User } from './blog/entities';
import { HIERARCHY } from './blog/policies';
import { BylineSerializer, TeaserSerializer } from './blog/serializers';
import { UsersController } from './blog/users.controller';
import { Seed } from './database/seed';
import { PlaygroundController } from './playground/playground.controller';
import { SqlLog } from './playground/sql-log';

const entities = [User, Membership, Article, Comment];

@Module({
  imports: [
    FieldsetsModule.forRoot({ fromUser: viewerOf, hierarchy: HIERARCHY, strict: true, encode: true }),
    TypeOrmModule.forRoot({ type: 'sqljs', entities, synchronize: true, logger: new SqlLog() }),
    TypeOrmModule.forFeature(entities),
  ],
  controllers: [UsersController, SignUpController, ArticlesController, PlaygroundController],
  providers: [{ provide: APP_GUARD, useClass: TokenGuard }, Seed, BylineSerializer, TeaserSerializer],
})
export class AppModule {}
