// The platforms that get a prebuilt binary.
import { buildDarwin } from './darwin.js';
import { prebuildify } from './gyp.js';
import { absent, hostName } from './host.js';
import { buildLinux } from './linux.js';
import { elsewhere } from './runners.js';
import { buildWindows } from './windows.js';
import { missingForZig } from './zig.js';

/**
 * @typedef {object} Runner A way to start Node for a target.
 * @property {string} label
 * @property {string[]} command The program, and the arguments that go before the script.
 * @property {Record<string, string>} [env]
 *
 * @typedef {object} Target
 * @property {string} name
 * @property {string} platform As `process.platform`.
 * @property {string} arch As `process.arch`.
 * @property {'glibc' | 'musl'} [libc]
 * @property {string[]} packages What Debian needs to build and to run it, besides Zig.
 * @property {string[]} recipe The files and folders in scripts/prebuild/ that shape the binary.
 * @property {() => string[]} missingToBuild The tools that this machine lacks.
 * @property {(stage: string) => string | Promise<string>} build Given a folder with a copy of native/,
 *   binding.gyp and package.json, returns the path of the stripped binary. Writes nothing to stdout.
 * @property {() => string[]} missingToRun
 * @property {() => Runner[]} runners
 * @property {(binary: string) => string[]} [inspect] The faults that show without running it.
 */

// Only on glibc is the system's libcrypto sure to be usable. Elsewhere the default may fall back.
const thisNode = (libc) =>
  (libc === 'glibc' ? ['node', 'system'] : ['']).map((source) => ({
    label: `Node ${process.versions.node}, libcrypto: ${source || 'default'}`,
    command: [process.execPath],
    env: { CERTPATH_LIBCRYPTO: source },
  }));

/**
 * With this machine's own compiler, for a platform that the table lacks.
 * @param {string} name
 * @returns {Target}
 */
function native(name) {
  const [platform, arch, libc = platform === 'linux' ? 'glibc' : undefined] = name.split('-');
  const target = {
    name,
    platform,
    arch,
    libc,
    packages: [],
    recipe: ['gyp.js'],
    missingToBuild: () => (platform === 'win32' ? [] : absent('make', 'python3', 'c++', 'strip')),
    build: (stage) => prebuildify(target, stage),
    missingToRun: () => [],
    runners: () => thisNode(libc),
  };
  return target;
}

const GYP_TOOLS = ['make', 'python3', 'readelf'];

/**
 * @param {string} name
 * @returns {Target}
 */
function withZig(name) {
  const target = native(name);
  const { platform } = target;
  const isLinux = platform === 'linux';
  const builders = { linux: buildLinux, darwin: buildDarwin, win32: (_, stage) => buildWindows(stage) };
  const running = name === hostName ? { packages: [] } : elsewhere(name);
  return {
    ...target,
    ...running,
    packages: [...(isLinux ? ['make', 'python3', 'binutils'] : []), ...running.packages],
    recipe: [
      'zig.js',
      ...(isLinux ? ['gyp.js', 'linux.js'] : [platform === 'win32' ? 'windows.js' : 'darwin.js']),
    ],
    missingToBuild: () => [
      ...missingForZig(),
      ...(isLinux ? (process.platform === 'linux' ? absent(...GYP_TOOLS) : ['Linux']) : []),
    ],
    build: (stage) => builders[platform](target, stage),
  };
}

const table = [
  'linux-x64',
  'linux-arm64',
  'linux-x64-musl',
  'linux-arm64-musl',
  'darwin-x64',
  'darwin-arm64',
  'win32-x64',
].map(withZig);

export const targets = table.some(({ name }) => name === hostName) ? table : [...table, native(hostName)];

/**
 * @param {string[]} names where `host` stands for this machine's
 * @returns {Target[]}
 */
export function targetsNamed(names) {
  return names.map((name) => {
    const target = targets.find((each) => each.name === (name === 'host' ? hostName : name));
    if (target) return target;
    throw new Error(
      `${name} is not a target. Choose from host, ${targets.map((each) => each.name).join(', ')}.`,
    );
  });
}

/**
 * Where node-gyp-build looks. It passes over a file that is tagged with the other libc.
 * @param {Target} target
 * @returns {string} relative to the project's root
 */
export function binaryOf({ platform, arch, libc }) {
  return `prebuilds/${platform}-${arch}/certpath${libc ? `.${libc}` : ''}.node`;
}
