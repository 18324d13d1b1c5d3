// Says where the packages of an older Nest are installed, and which imports go there.
const { createHash } = require('node:crypto');
const { readFileSync } = require('node:fs');
const path = require('node:path');

/** The folder is named after its lock file, so that a changed lock file is installed afresh. */
function folderOf(major) {
  const lock = readFileSync(path.join(__dirname, major, 'package-lock.json'));
  const hash = createHash('sha256').update(lock).digest('hex').slice(0, 8);
  // From inside the project's node_modules, the packages find the peers that they share with the tests.
  return path.join(__dirname, '../../node_modules/.cache', `nest-${major}-${hash}`);
}

const major = process.env.NEST_MAJOR;
const folder = major && folderOf(major);
const replaced = major && require(`./${major}/package.json`).dependencies;

/** The folder to resolve an import from, or undefined if it is resolved as usual. */
function redirect(request, importer) {
  if (!major) return undefined;
  const name = /^(@[^/]+\/)?[^/]*/.exec(request)[0];
  if (Object.hasOwn(replaced, name)) return importer.includes(path.basename(folder)) ? undefined : folder;
  if (name.startsWith('@nestjs/')) throw new Error(`Add ${name} to e2e/nest/${major}/package.json.`);
  return undefined;
}

module.exports = { folderOf, redirect };
