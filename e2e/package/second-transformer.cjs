// A package of entities may bring its own copy of class-transformer, whose metadata is kept apart.
const { deepStrictEqual, throws } = require('node:assert');
const { cpSync, renameSync } = require('node:fs');
const { execFileSync } = require('node:child_process');

cpSync('node_modules/class-transformer', 'entities/node_modules/class-transformer', { recursive: true });
const serializer = require('nestjs-fieldsets/core').createSerializer();
class User {
  id = 1;
  password = 'secret';
}
require('./entities/node_modules/class-transformer').Exclude()(User.prototype, 'password');
deepStrictEqual(JSON.stringify(serializer.serializeSync(new User())), '{"id":1}');

// Make the package resolve to a build whose storage is out of reach.
const main = 'node_modules/class-transformer/cjs/index.js';
renameSync(main, `${main}.kept`);
try {
  cpSync('node_modules/class-transformer/bundles/class-transformer.umd.js', main);
  const boot = () =>
    execFileSync(process.execPath, ['-e', "require('nestjs-fieldsets/core').createSerializer()"], { stdio: 'pipe' });
  throws(boot, /metadata of class-transformer can't be read/);
} finally {
  renameSync(`${main}.kept`, main);
}
