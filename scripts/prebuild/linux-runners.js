// The ways to run a Linux binary: as it is, under qemu-user, or on an older Debian's libraries.
import { join } from 'node:path';
import { otherNode } from '../other-node.js';
import { debianRoot } from './debian-root.js';
import { TRIPLETS } from './linux.js';

const RUNTIME = ['libc6', 'libstdc++6', 'libgcc-s1'];

/** @param {string} arch */
export const emulator = (arch) => `qemu-${TRIPLETS[arch].split('-')[0]}`;

/** @returns {import('./targets.js').Runner} */
function emulated(arch, major, root, source) {
  return {
    label: `Node ${major} under qemu-user, libcrypto: ${source}`,
    command: [emulator(arch), '-L', root, otherNode(major, `linux-${arch}`)],
    env: { CERTPATH_LIBCRYPTO: source },
  };
}

/** @returns {import('./targets.js').Runner[]} */
export function emulatedRunners(arch) {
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
  const folders = ['lib', 'usr/lib'].map((folder) => join(root, folder, TRIPLETS[arch]));
  return {
    label,
    command: [join(folders[0], 'ld-2.31.so'), '--library-path', folders.join(':'), otherNode(20)],
    env: { CERTPATH_LIBCRYPTO: 'node' },
  };
}
