// The causes and their wording are two fifths of the verifier's code, and most programs never ask for them.
// Tests that run from the source put test/explain/load-account.js in this file's place.
import { packageFile } from '../base/package.js';

let loaded: typeof import('./account.js') | undefined;

export function loadAccount(): typeof import('./account.js') {
  const { createRequire } = process.getBuiltinModule('node:module');
  loaded ??= createRequire(packageFile('dist/'))('./explain/account.js') as typeof import('./account.js');
  return loaded;
}
