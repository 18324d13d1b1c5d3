// Queries through Mongoose, which is known by the shape of its objects and never imported.
// `toMongoose` starts in projection.ts, and reads the schema through model.ts. The finders start in adapter.ts, and read
// it through table.ts. What a loaded document says of itself is in records/mongoose.
export { mongooseAdapter, type MongooseSource, type MongooseTypes } from './adapter.js';
export { type MongoosePopulate, type MongooseProjection, toMongoose } from './projection.js';
