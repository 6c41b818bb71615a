// Which binary a copy of the package uses, for the install step and for dist/ alike.
const { basename } = require('node:path');
const { resolve } = require('node-gyp-build/node-gyp-build.js');

/**
 * @param {string} root the package's folder
 * @returns {string} the binary's path; it throws if there is none
 */
exports.binaryIn = (root) => {
  const file = resolve(root);
  // node-gyp-build's last resort is any addon in a prebuilds/ beside Node's own executable.
  if (!basename(file).startsWith('certpath.')) throw new Error(`${file} belongs to another package.`);
  return file;
};
