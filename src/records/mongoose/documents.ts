// Mongoose's documents. classes.ts finds the `@Schema()` class of one, and load-state.ts what its query loaded.
import type { Orm } from '../orm.js';

export const mongoose: Orm = {
  owns: (prototype) => '$isMongooseDocumentPrototype' in prototype,
  data: (document) => ({ ...(document._doc as object), ...(document.$$populatedVirtuals as object) }),
  valueBehind: (document, key) => document[key],
};
