// The platforms that get a prebuilt binary.
import { prebuildify } from './gyp.js';
import { absent, hostName } from './host.js';
import { buildLinux, TRIPLETS, toolchain } from './linux.js';
import { emulatedRunners, emulator } from './linux-runners.js';
import { windows } from './windows.js';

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
 * @property {string[]} packages What Debian needs to build and to run it.
 * @property {string[]} recipe The files and folders in scripts/prebuild/ that shape the binary.
 * @property {() => string[]} missingToBuild The tools that this machine lacks.
 * @property {(stage: string) => string | Promise<string>} build Given a folder with a copy of native/,
 *   binding.gyp and package.json, returns the path of the stripped binary. Writes nothing to stdout.
 * @property {() => string[]} missingToRun
 * @property {() => Runner[]} runners
 */

// Only on glibc is the system's libcrypto sure to be usable. Elsewhere the default may fall back.
const thisNode = (libc) =>
  (libc === 'glibc' ? ['node', 'system'] : ['']).map((source) => ({
    label: `Node ${process.versions.node}, libcrypto: ${source || 'default'}`,
    command: [process.execPath],
    env: { CERTPATH_LIBCRYPTO: source },
  }));

/**
 * A target that is built and run only on its own platform.
 * @param {string} name
 * @returns {Target}
 */
function native(name) {
  const [platform, arch, libc = platform === 'linux' ? 'glibc' : undefined] = name.split('-');
  const machine = name === hostName ? [] : [`a ${name} machine`];
  const tools = platform === 'win32' ? [] : ['make', 'python3', 'c++', 'strip'];
  const target = {
    name,
    platform,
    arch,
    libc,
    packages: [],
    recipe: ['gyp.js'],
    missingToBuild: () => (machine.length > 0 ? machine : absent(...tools)),
    build: (stage) => prebuildify(target, stage),
    missingToRun: () => machine,
    runners: () => thisNode(libc),
  };
  return target;
}

/**
 * @param {string} name
 * @returns {Target}
 */
function linux(name) {
  const target = {
    ...native(name),
    recipe: ['gyp.js', 'linux.js', 'glibc'],
    build: (stage) => buildLinux(target, stage),
  };
  const { arch, libc } = target;
  if (libc === 'musl' || !/^linux-(x64|arm64)$/.test(hostName)) return target;
  const tools = ['make', 'python3', 'readelf', toolchain(arch).strip];
  const packages = ['make', 'python3', 'binutils'];
  if (name === hostName) {
    return {
      ...target,
      packages: [...packages, 'g++'],
      missingToBuild: () => absent(...tools, toolchain(arch).compiler[0]),
    };
  }
  return {
    ...target,
    packages: [...packages, `g++-${TRIPLETS[arch].replace('_', '-')}`, 'qemu-user'],
    missingToBuild: () => absent(...tools, ...toolchain(arch).compiler),
    missingToRun: () => absent(emulator(arch), 'apt-get', 'dpkg-deb'),
    runners: () => emulatedRunners(arch),
  };
}

/** @type {Target[]} */
const table = [
  linux('linux-x64'),
  linux('linux-arm64'),
  linux('linux-x64-musl'),
  linux('linux-arm64-musl'),
  native('darwin-x64'),
  native('darwin-arm64'),
  windows(native('win32-x64')),
];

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
