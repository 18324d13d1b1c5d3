// Turns `encode` on in every app of a suite, with every plan hot, so that its assertions hold the bytes to the same answers.
import { FieldsetsModule } from 'nestjs-fieldsets';
import { Writers } from '../../src/serialize/codegen/index';

const { forRoot } = FieldsetsModule;
FieldsetsModule.forRoot = (options) => forRoot.call(FieldsetsModule, { encode: true, ...options });

const { record } = Writers.prototype;
const seen = new WeakSet();
Writers.prototype.record = function (...args) {
  if (!seen.has(this)) this.compileAtOnce();
  seen.add(this);
  return record.apply(this, args);
};
