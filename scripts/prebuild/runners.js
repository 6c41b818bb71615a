// The ways to run a binary on a Linux that it is not for: under qemu-user or Wine, or on other libraries.
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { otherNode } from '../other-node.js';
import { missingFromNode } from './darwin.js';
import { debianRoot } from './debian-root.js';
import { absent, hostName } from './host.js';
import { muslRunner } from './musl-host.js';
import { cpuOf } from './zig.js';

const RUNTIME = ['libc6', 'libstdc++6', 'libgcc-s1'];

/** @param {string} arch */
const emulator = (arch) => `qemu-${cpuOf(arch)}`;

/** @returns {import('./targets.js').Runner} */
function emulated(arch, major, root, source) {
  return {
    label: `Node ${major} under qemu-user, libcrypto: ${source}`,
    command: [emulator(arch), '-L', root, otherNode(major, `linux-${arch}`)],
    env: { CERTPATH_LIBCRYPTO: source },
  };
}

/** @returns {import('./targets.js').Runner[]} */
function emulatedRunners(arch) {
  const root = debianRoot('bookworm', arch, [...RUNTIME, 'libssl3']);
  return ['node', 'system'].map((source) => emulated(arch, 24, root, source));
}

/**
 * Debian 11 has glibc 2.31, from before libdl and libpthread were merged, and no OpenSSL 3.
 * @returns {import('./targets.js').Runner}
 */
export function oldGlibcRunner(arch) {
  const root = debianRoot('bullseye', arch, RUNTIME);
  const label = "Node 20 on Debian 11's libraries";
  if (arch !== process.arch)
    return { ...emulated(arch, 20, root, 'node'), label: `${label}, under qemu-user` };
  const folders = ['lib', 'usr/lib'].map((folder) => join(root, folder, `${cpuOf(arch)}-linux-gnu`));
  return {
    label,
    command: [join(folders[0], 'ld-2.31.so'), '--library-path', folders.join(':'), otherNode(20)],
    env: { CERTPATH_LIBCRYPTO: 'node' },
  };
}

// Nodes 20 and 22 have OpenSSL 3.0 and 3.5. Under Debian 12's Wine, Node 24 cannot reserve its memory.
const underWine = (major) => ({
  label: `Node ${major} under Wine`,
  command: [
    process.execPath,
    fileURLToPath(new URL('windows-wine.js', import.meta.url)),
    otherNode(major, 'win-x64'),
  ],
});

const by = (packages, tools, runners) => ({ packages, missingToRun: () => absent(...tools), runners });

/**
 * How this machine can run a target that is not its own.
 * @param {string} name
 * @returns {Pick<import('./targets.js').Target, 'packages' | 'missingToRun' | 'runners' | 'inspect'>}
 */
export function elsewhere(name) {
  const [, arch] = name.split('-');
  const glibc = /^linux-(x64|arm64)$/;
  if (glibc.test(hostName) && glibc.test(name))
    return by(['qemu-user'], [emulator(arch), 'apt-get'], () => emulatedRunners(arch));
  if (hostName === 'linux-x64' && name === 'win32-x64')
    return by(['wine', 'wine64'], ['wine', 'wineserver'], () => [20, 22].map(underWine));
  if (hostName === 'linux-x64' && name === 'linux-x64-musl')
    return by(['musl-tools', 'g++', 'perl'], ['musl-gcc', 'g++', 'perl'], () => [muslRunner()]);
  if (name.startsWith('darwin')) {
    const inspect = (binary) =>
      [20, 22, 24, 26].flatMap((major) =>
        missingFromNode(binary, arch, major).map((symbol) => `Node ${major} does not export ${symbol}`),
      );
    return { ...by([], [], () => []), inspect };
  }
  return { packages: [], missingToRun: () => [`a ${name} machine`], runners: () => [] };
}
