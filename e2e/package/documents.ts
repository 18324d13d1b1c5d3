// Mongoose documents, to be bundled and minified: no class keeps its name.
import 'reflect-metadata';
import { deepStrictEqual } from 'node:assert';
import { Prop, Schema, SchemaFactory } from '@nestjs/mongoose';
import { Exclude } from 'class-transformer';
import { model } from 'mongoose';
import { createSerializer, Visible } from 'nestjs-fieldsets/core';

@Schema({ _id: false })
class Card {
  @Prop() brand!: string;
  @Prop() @Exclude() pin!: string;
}

@Schema()
class User {
  @Prop() @Visible() name!: string;
  @Prop() password!: string;
  @Prop([SchemaFactory.createForClass(Card)]) @Visible() cards!: Card[];
}

const Users = model('people', SchemaFactory.createForClass(User));
const user = Users.hydrate({ name: 'Ada', password: 'secret', cards: [{ brand: 'b', pin: 'secret' }] });
deepStrictEqual(JSON.stringify(createSerializer().serializeSync(user)), '{"name":"Ada","cards":[{"brand":"b"}]}');
