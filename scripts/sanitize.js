// Usage: npm run sanitize [-- address|thread|libcrypto].
// Builds the addon with GCC's sanitizers and runs tests on it.
import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { cmake } from './cmake.js';
import { debianSource } from './prebuild/debian-root.js';
import { projectRoot, run } from './run.js';

const runtime = (name) => execFileSync('g++', [`-print-file-name=${name}`], { encoding: 'utf8' }).trim();
const vitest = (files, env) =>
  run(process.execPath, ['node_modules/vitest/vitest.mjs', 'run', ...files], { env });

/** Those that reach the OCSP client and the search for a CRL's signer. */
const REVOCATION = ['ocsp', 'damaged-responses', 'distribution-points', 'watched-files'].map(
  (name) => `test/revocation/${name}`,
);

/** Builds Debian's source under ThreadSanitizer, once. Without assembly, so that every access is seen. */
function instrumentedLibcrypto() {
  const folder = join(projectRoot, '.cache/instrumented');
  const library = join(folder, 'libcrypto.so.3');
  if (existsSync(library)) return library;
  mkdirSync(folder, { recursive: true });
  const build = (command, ...args) => execFileSync(command, args, { cwd: folder, stdio: 'pipe' });
  build(
    'perl',
    join(debianSource('openssl'), 'Configure'),
    'no-asm',
    'no-tests',
    '--debug',
    '-O1',
    '-g1',
    '-fsanitize=thread',
  );
  build('make', 'build_generated');
  build('make', '--silent', `--jobs=${availableParallelism()}`, 'libcrypto.so.3');
  return library;
}

/** @param {string} libcrypto the value of CERTPATH_LIBCRYPTO */
function contend(libcrypto) {
  cmake('build', 'thread', 'thread');
  const env = {
    CERTPATH_DEVELOPER_BUILD: 'thread',
    LD_PRELOAD: runtime('libtsan.so'),
    // Node is not instrumented, so its own atomics would look like races.
    TSAN_OPTIONS: `ignore_noninstrumented_modules=1:halt_on_error=1:report_thread_leaks=0:suppressions=${join(projectRoot, 'scripts/races-of-libcrypto.txt')}`,
    CERTPATH_THREADS: '4',
    CERTPATH_LIBCRYPTO: libcrypto,
  };
  const firstCalls = ['policies', 'namesakes', 'long-crl', 'scenarios'].map(
    (group) => `first-calls.js ${group} 1`,
  );
  for (const command of ['contention.js', 'first-signatures.js', ...firstCalls])
    run(process.execPath, `test/native/programs/${command}`.split(' '), { env });
}

const JOBS = {
  address() {
    cmake('build', 'address', 'address,undefined');
    // Node is not built with the sanitizer, so its runtime has to come first, with C++'s behind it.
    const env = {
      CERTPATH_DEVELOPER_BUILD: 'address',
      LD_PRELOAD: `${runtime('libasan.so')} ${runtime('libstdc++.so')}`,
      // test/clean-up.js looks for leaks after each file. At exit, `openssl` and `cc` would be checked too.
      ASAN_OPTIONS: 'detect_leaks=1:leak_check_at_exit=0:alloc_dealloc_mismatch=0',
      // Raise malloc_context_size to trace a leak. Kept this short, the suppression matches only what V8
      // itself allocates, and not all that is allocated on behalf of JavaScript.
      LSAN_OPTIONS: `suppressions=${join(projectRoot, 'scripts/leaks-of-v8.txt')}:print_suppressions=0:malloc_context_size=3`,
      UBSAN_OPTIONS: 'print_stacktrace=1',
    };
    const canary =
      "import('./dist/native/addon.js').then(({ addon }) => assert(!addon.hasLeaks() && addon.hasLeaks('plant')))";
    run(process.execPath, ['--eval', canary], { env, quiet: true });
    vitest(
      [
        'test/verify',
        'test/x509',
        'test/mutation',
        'test/native/threads',
        'test/native/addon',
        ...REVOCATION,
        ...['issue', 'csr', 'ocsp', 'revocation'].map((name) => `test/ca/${name}.test.js`),
      ],
      env,
    );
  },
  // Its locks are visible to the sanitizer. Those of an isolated system library are not.
  thread: () => contend('node'),
  libcrypto: () => contend(instrumentedLibcrypto()),
};

for (const name of process.argv.length > 2 ? process.argv.slice(2) : ['address', 'thread']) JOBS[name]();
