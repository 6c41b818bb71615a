import { errorWith } from '../base/errors.js';
import { packageFile } from '../base/package.js';

// `import` of a built-in module loads all of its lazy parts, which would double our start-up time.
const { existsSync, readFileSync } = process.getBuiltinModule('node:fs');
const { join, sep } = process.getBuiltinModule('node:path');
const { fileURLToPath } = process.getBuiltinModule('node:url');

type Exports = Record<string, unknown>;

const packageFolder = (): string => fileURLToPath(packageFile(''));

/**
 * The binary that node-gyp-build would choose in an ordinary install, where nothing was compiled.
 * Asking it starts the CommonJS loader, which costs a fifth of Node's own start-up.
 */
function ordinaryPrebuild(): Exports | undefined {
  const { platform, arch, env } = process;
  try {
    const root = packageFolder();
    // Inside an application's own bundle, that folder is not ours.
    if (!root.endsWith(`${sep}node_modules${sep}certpath${sep}`)) return undefined;
    if (env.CERTPATH_PREBUILD || env.LIBC || existsSync(`${root}build`)) return undefined;
    const libc = platform !== 'linux' ? '' : existsSync('/etc/alpine-release') ? '.musl' : '.glibc';
    const module = { exports: {} };
    process.dlopen(module, `${root}prebuilds${sep}${platform}-${arch}${sep}certpath${libc}.node`);
    return module.exports;
  } catch {
    // The search finds another binary, or says what is wrong with this one.
    return undefined;
  }
}

/**
 * Inside an application's bundle, an installed copy could lend its addon. But that may be another
 * release's, and what loads later, such as the wording of a rejection, would fail only then.
 */
function ownFolder(): string {
  try {
    const root = packageFolder();
    if (JSON.parse(readFileSync(`${root}package.json`, 'utf8')).name === 'certpath') return root;
  } catch {
    // A bundle may have no manifest above it, or no URL of its own.
  }
  throw errorWith(
    'ADDON_UNAVAILABLE',
    'certpath cannot run from inside a bundle. Mark it as external, and install it beside the bundle.',
  );
}

function search(developerBuild: string | undefined): Exports {
  const root = ownFolder();
  const require = process.getBuiltinModule('node:module').createRequire(import.meta.url);
  if (developerBuild) {
    const places = [['module_root', 'build', `cmake-${developerBuild}`, 'Debug', 'bindings']];
    return require('bindings')({ bindings: 'certpath', module_root: root, try: places });
  }
  const { binaryIn } = require(join(root, 'scripts/install/binary.cjs'));
  let file: string | undefined;
  try {
    file = binaryIn(root) as string;
    return require(file);
  } catch (cause) {
    const { whatIsWrong, whatToInstall } = require(join(root, 'scripts/install/advice.cjs'));
    const wayOut = `${whatToInstall()}, then run "npm rebuild certpath".`;
    throw errorWith('ADDON_UNAVAILABLE', `${whatIsWrong(file, (cause as Error).message)} ${wayOut}`, {
      cause,
    });
  }
}

export function findAddon(): Exports {
  const developerBuild = process.env.CERTPATH_DEVELOPER_BUILD;
  return (!developerBuild && ordinaryPrebuild()) || search(developerBuild);
}
