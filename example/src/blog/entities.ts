import { ApiProperty } from '@nestjs/swagger';
import { Column, Entity, ManyToOne, OneToMany, PrimaryColumn, PrimaryGeneratedColumn, type Relation } from 'typeorm';

@Entity()
export class User {
  @ApiProperty() @PrimaryGeneratedColumn() id!: number;
  @ApiProperty() @Column() firstName!: string;
  @ApiProperty() @Column() lastName!: string;
  @ApiProperty() @Column({ unique: true }) email!: string;
  @ApiProperty() @Column() phone!: string;
  @ApiProperty() @Column() password!: string;
  @ApiProperty({ type: Object }) @Column('simple-json', { default: '{}' }) settings!: Record<string, unknown>;
  /** The role on the whole site: `admin` or `user`. */
  @Column({ default: 'user' }) role!: string;
  /** The organisation that employs the user, and pays the salary. */
  @ApiProperty({ type: String, nullable: true }) @Column('text', { nullable: true }) orgId!: string | null;
  @ApiProperty({ type: Number, nullable: true }) @Column('int', { nullable: true }) salary!: number | null;

  @ApiProperty({ type: () => [Membership] })
  @OneToMany(() => Membership, (membership) => membership.user)
  memberships!: Relation<Membership>[];

  @ApiProperty({ type: () => [Article] })
  @OneToMany(() => Article, (article) => article.author)
  articles!: Relation<Article>[];
}

/** A user's role in one organisation: `member`, `editor` or `hr`. */
@Entity()
export class Membership {
  @PrimaryColumn() userId!: number;
  @ApiProperty() @PrimaryColumn() orgId!: string;
  @ApiProperty() @Column() role!: string;

  @ManyToOne(() => User, (user) => user.memberships)
  user!: Relation<User>;
}

@Entity()
export class Article {
  @ApiProperty() @PrimaryGeneratedColumn() id!: number;
  @ApiProperty() @Column() title!: string;
  @ApiProperty() @Column() body!: string;
  @ApiProperty() @Column() reviewNotes!: string;
  @ApiProperty({ type: Date, nullable: true }) @Column('datetime', { nullable: true }) publishedAt!: Date | null;
  @Column('text', { default: 'published' }) status!: 'draft' | 'published';
  @Column() orgId!: string;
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
