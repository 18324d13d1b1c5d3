// Preloaded through NODE_OPTIONS, so that the processes that tests start load the same Nest as the tests.
const Module = require('node:module');
const { redirect } = require('./installed.cjs');

// Node 20 has no public hook for require().
const resolve = Module._resolveFilename;
Module._resolveFilename = function (request, parent, isMain, options) {
  const folder = redirect(request, parent?.filename ?? '');
  return resolve.call(this, request, parent, isMain, folder ? { paths: [folder] } : options);
};
