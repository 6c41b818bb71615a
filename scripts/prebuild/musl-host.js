// A musl system for the musl addon, made of Debian's parts: its musl loader, a libcrypto built from its
// source, and Bun's musl build as the host of Node-API. Building libcrypto takes some minutes, once.
import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { bun } from '../other-node.js';
import { projectRoot } from '../run.js';
import { debianSource } from './debian-root.js';

const folder = join(projectRoot, '.cache/musl');
const tool = (program, ...args) =>
  execFileSync(program, args, { cwd: folder, encoding: 'utf8', stdio: 'pipe', maxBuffer: 1 << 28 });

/** What Debian's libstdc++ asks of glibc beyond musl. Only Bun uses it: the addon has its own runtime. */
const GLIBC_STAND_INS = `#include <stdlib.h>
#include <time.h>
char __libc_single_threaded;
int __cxa_thread_atexit_impl(void) { return 0; }
int _dl_find_object(void) { return -1; }
unsigned arc4random(void) { return random(); }
size_t __strftime_l(char* text, size_t size, const char* format, const struct tm* time) { return strftime(text, size, format, time); }
`;

/** Bun needs a few dozen functions of a libstdc++ for musl, which Debian lacks. */
function linkLibstdcxx(host) {
  const wanted = tool('nm', '--dynamic', '--undefined-only', host).match(/(?<= U )\w+/g);
  writeFileSync(join(folder, 'stand-ins.c'), GLIBC_STAND_INS);
  const archive = tool('g++', '-print-file-name=libstdc++.a').trim();
  const pulls = wanted.map((name) => `-Wl,-u,${name}`);
  tool('musl-gcc', '-shared', '-fPIC', '-o', 'libstdc++.so.6', ...pulls, 'stand-ins.c', archive);
}

/** @returns {import('./targets.js').Runner} */
export function muslRunner() {
  const host = bun('musl');
  const libcrypto = join(folder, 'libcrypto.so.3');
  mkdirSync(folder, { recursive: true });
  if (!existsSync(join(folder, 'libstdc++.so.6'))) linkLibstdcxx(host);
  if (!existsSync(libcrypto)) {
    // The features that are left out need Linux's own headers.
    const features = ['no-tests', 'no-afalgeng', 'no-secure-memory'];
    tool(
      'perl',
      join(debianSource('openssl'), 'Configure'),
      'linux-x86_64',
      'CC=musl-gcc',
      '-O1',
      ...features,
    );
    tool('make', 'build_generated');
    tool('make', '--silent', `--jobs=${availableParallelism()}`, 'libcrypto.so.3');
  }
  return {
    label: "Bun's musl build, with a libcrypto built for musl",
    command: [host, '--no-install'],
    env: { LD_LIBRARY_PATH: folder, LIBC: 'musl', CERTPATH_LIBCRYPTO: libcrypto, DO_NOT_TRACK: '1' },
  };
}
