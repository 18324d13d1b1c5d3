import { ApiProperty } from '@nestjs/swagger';
import { Column, Entity, ManyToOne, OneToMany, PrimaryGeneratedColumn, type Relation } from 'typeorm';

@Entity()
export class User {
  @ApiProperty() @PrimaryGeneratedColumn() id!: number;
  @ApiProperty() @Column() firstName!: string;
  @ApiProperty() @Column() lastName!: string;
  @ApiProperty() @Column() email!: string;
  @ApiProperty() @Column() password!: string;
  @ApiProperty() @Column() role!: string;
  @ApiProperty() @Column() salary!: number;
  @ApiProperty({ type: Object }) @Column('simple-json') settings!: Record<string, unknown>;

  @ApiProperty({ type: () => [Article] })
  @OneToMany(() => Article, (article) => article.author)
  articles!: Relation<Article>[];
}

@Entity()
export class Article {
  @ApiProperty() @PrimaryGeneratedColumn() id!: number;
  @ApiProperty() @Column() title!: string;
  @ApiProperty() @Column() body!: string;
  @ApiProperty() @Column() reviewNotes!: string;
  @ApiProperty() @Column() publishedAt!: Date;
  @ApiProperty() @Column() authorId!: number;

  @ApiProperty({ type: () => User })
  @ManyToOne(() => User, (user) => user.articles)
  author!: Relation<User>;

  @ApiProperty({ type: () => [Comment] })
  @OneToMany(() => Comment, (comment) => comment.article)
  comments!: Relation<Comment>[];
}

@Entity()
export class Comment {
  @ApiProperty() @PrimaryGeneratedColumn() id!: number;
  @ApiProperty() @Column() text!: string;
  @ApiProperty() @Column() ipAddress!: string;
  @Column() articleId!: number;

  @ManyToOne(() => Article, (article) => article.comments)
  article!: Relation<Article>;

  @ApiProperty({ type: () => User })
  @ManyToOne(() => User)
  author!: Relation<User>;
}
