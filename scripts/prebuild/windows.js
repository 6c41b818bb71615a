// The Windows target: with Visual Studio on Windows, and with MinGW and Wine elsewhere.
import { fileURLToPath } from 'node:url';
import { otherNode } from '../other-node.js';
import { prebuildify } from './gyp.js';
import { absent, hostName } from './host.js';
import { buildWithMingw, missingForMingw } from './windows-mingw.js';

// Visual Studio would write the build folder into the binary, in __FILE__ and in the name of the .pdb.
const NO_PATHS = { _CL_: '/DOPENSSL_NO_FILENAMES /DNDEBUG', _LINK_: '/PDBALTPATH:certpath.pdb' };

// They have OpenSSL 3.0 and 3.5. Under Debian 12's Wine, Node 24 cannot reserve its memory.
const STARTS_UNDER_WINE = [20, 22];

const underWine = (major) => ({
  label: `Node ${major} under Wine`,
  command: [
    process.execPath,
    fileURLToPath(new URL('windows-wine.js', import.meta.url)),
    otherNode(major, 'win-x64'),
  ],
});

/**
 * @param {import('./targets.js').Target} native
 * @returns {import('./targets.js').Target}
 */
export function windows(native) {
  // The same on every host, so that a stamp holds when the binary is packed on another.
  const target = { ...native, recipe: ['gyp.js', 'windows.js', 'windows-mingw.js', 'windows-node-api.js'] };
  if (target.name === hostName) return { ...target, build: (stage) => prebuildify(target, stage, NO_PATHS) };
  const canRun = hostName === 'linux-x64';
  return {
    ...target,
    packages: ['g++-mingw-w64-x86-64-posix', ...(canRun ? ['wine', 'wine64'] : [])],
    missingToBuild: missingForMingw,
    build: buildWithMingw,
    missingToRun: canRun ? () => absent('wine', 'wineserver') : native.missingToRun,
    runners: () => STARTS_UNDER_WINE.map(underWine),
  };
}
