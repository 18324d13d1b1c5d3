import os from 'node:os';
import { Mongoose, Schema } from 'mongoose';
import { definePolicy, not, owner } from 'nestjs-fieldsets/core';
import { toMongoose } from 'nestjs-fieldsets/orm';
import { startMongoStandIn } from '../../support/projections/mongo-server';
import { respond } from '../../support/projections/respond';
import { member } from '../../support/serialize';

const mongoose = new Mongoose({ autoIndex: false, autoCreate: false });
const ref = (name) => ({ type: Number, ref: name });
class Player {}
definePolicy({ name: 'player', for: Player, fields: { name: true } });
const player = { _id: Number, name: String, active: Boolean, coach: Number };
const Players = mongoose.model('Player', new Schema(player));
mongoose.model(
  'Active',
  new Schema(player).pre('find', function () {
    this.where({ active: true });
  }),
  'players',
);
const Clubs = mongoose.model(
  'Club',
  new Schema({
    code: { type: String, alias: 'id' },
    kind: String,
    captain: ref('Player'),
    squad: [ref('Player')],
    banned: [ref('Active')],
    page: {
      shown: {
        type: Boolean,
        default() {
          return this.kind !== 'secret';
        },
      },
    },
  }),
);

let server;
beforeAll(async () => {
  server = await startMongoStandIn();
  await mongoose.connect(server.url, { runtimeAdapters: { os } });
  await Players.create({ _id: 1, name: 'Ada', active: false, coach: 7 });
  await Clubs.collection.insertOne({ code: 'fc', kind: 'secret', captain: 1, squad: [1], banned: [1] });
});
afterAll(async () => {
  await mongoose.disconnect();
  await server.stop();
});

async function ask(fields, { lean = false, ...request } = {}) {
  const find = (fieldset) => {
    const { projection, populate } = toMongoose(fieldset, Clubs);
    return Clubs.find({}, projection).populate(populate).lean(lean);
  };
  return (await respond(definePolicy({ name: 'club', fields }), find, request)).body[0];
}
const named = { policy: definePolicy({ name: 'named', fields: { name: true } }) };

describe.each([{ lean: false }, { lean: true }, { lean: false, hot: true }, { lean: true, hot: true }])(
  'with %j',
  (how) => {
    it('sends a reference that is a plain field as its id, though its class has a policy', async () => {
      expect(await ask({ captain: true, squad: true }, how)).toEqual({ captain: 1, squad: [1] });
    });

    it('sends the id though a rule or another field has the reference populated', async () => {
      const fields = { kind: { allow: owner('captain.coach') }, captain: true, squad: named, ids: { from: 'squad' } };
      expect(await ask(fields, { ...how, viewer: member(7) })).toEqual({
        kind: 'secret',
        captain: 1,
        squad: [{ name: 'Ada' }],
        ids: [1],
      });
    });

    it("doesn't take a viewer whom a hook left out of a list for one who isn't in it", async () => {
      const fields = { kind: { allow: not(owner('banned')) }, banned: named };
      expect(await ask(fields, { ...how, viewer: member(1) })).toEqual({ banned: [] });
    });
  },
);

it('gives its document to a default function inside a json object', async () => {
  expect(await ask({ page: { json: true } })).toEqual({ page: { shown: false } });
});

it('loads an id that is an alias', async () => {
  expect(await ask({ id: true })).toEqual({ id: 'fc' });
});
