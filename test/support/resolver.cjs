// Tests import the package by its name and get the source, whose imports name the built files.
const path = require('node:path');
const { redirect } = require('../../e2e/nest/installed.cjs');

const SOURCE = path.join(__dirname, '../../src');

module.exports = (request, options) => {
  const entry = /^nestjs-fieldsets(?:\/([\w-]+))?$/.exec(request);
  if (entry) return path.join(SOURCE, 'entry', `${entry[1] ?? 'index'}.ts`);
  const olderNest = redirect(request, options.basedir);
  if (olderNest) return options.defaultResolver(request, { ...options, basedir: olderNest });
  const isSource = request.startsWith('.') && options.basedir.startsWith(SOURCE);
  return options.defaultResolver(isSource ? request.replace(/js$/, 'ts') : request, options);
};
