// Lets a binary from Debian 12's toolchain load wherever Node does. Only the link step changes.
import { execFileSync } from 'node:child_process';
import { copyFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

// glibc 2.34 moved these into libc.so.6 under a new version, and kept the old one as an alias.
// Linking to a stand-in for each old library records the old version, and the file that had it.
const MOVED = {
  'libdl.so.2': ['dladdr', 'dlerror', 'dlopen', 'dlsym'],
  'libpthread.so.0': [
    'pthread_create',
    'pthread_rwlock_rdlock',
    'pthread_rwlock_unlock',
    'pthread_rwlock_wrlock',
  ],
};
const FIRST_VERSION = { x64: 'GLIBC_2.2.5', arm64: 'GLIBC_2.17' };

/**
 * Compiles what the link needs into `folder`.
 * @param {string} folder
 * @param {string} arch
 * @param {string[]} compiler the C++ compiler's command, as words
 * @returns {string[]} the names of the files to put before the addon's objects
 */
export function oldGlibcInputs(folder, arch, [program, ...words]) {
  const compile = (...args) =>
    execFileSync(program, [...words, '-fPIC', ...args], { cwd: folder, stdio: 'pipe' });
  for (const [library, names] of Object.entries(MOVED)) {
    writeFileSync(
      join(folder, 'stand-in.cc'),
      names.map((name) => `extern "C" void ${name}() {}\n`).join(''),
    );
    writeFileSync(join(folder, 'stand-in.map'), `${FIRST_VERSION[arch]} { global: *; };\n`);
    compile(
      '-shared',
      '-nostdlib',
      `-Wl,-soname,${library},--version-script,stand-in.map`,
      'stand-in.cc',
      '-o',
      library,
    );
  }
  copyFileSync(new URL('backports.cc', import.meta.url), join(folder, 'backports.cc'));
  compile('-std=gnu++17', '-O2', '-fno-rtti', '-c', 'backports.cc');
  return ['backports.o', ...Object.keys(MOVED)];
}
