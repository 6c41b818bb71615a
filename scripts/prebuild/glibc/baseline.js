// The least that the official builds of Node 20, 22, 24 and 26 ask of a system, by readelf.
// `npm run test:matrix` holds the binary against each of those builds as well.
const LIBRARIES = [
  'libc.so.6',
  'libdl.so.2',
  'libgcc_s.so.1',
  'libm.so.6',
  'libpthread.so.0',
  'libstdc++.so.6',
];
const VERSIONS = ['GLIBC_2.28', 'GLIBCXX_3.4.21', 'CXXABI_1.3.9'];

/** @type {Record<string, import('../elf.js').Needs>} */
export const BASELINE = {
  x64: { libraries: [...LIBRARIES, 'ld-linux-x86-64.so.2'], versions: [...VERSIONS, 'GCC_3.4'] },
  arm64: { libraries: [...LIBRARIES, 'ld-linux-aarch64.so.1'], versions: [...VERSIONS, 'GCC_3.0'] },
};
