// Usage: npm run with-openssl -- VERSION COMMAND... Runs the command with Debian's build of that OpenSSL as
// both certpath's libcrypto and the `openssl` command. With no command it runs the verifier's tests.
// VERSION may be several, with commas between.
//
// Those builds need a newer glibc, so `node` and `openssl` are copies that name Debian's own loader and
// libraries. Starting them through ld-linux would make process.execPath the loader, and break every child.
import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, readFileSync, renameSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { command } from './prebuild/command.js';
import { debianRoot } from './prebuild/debian-root.js';
import { absent } from './prebuild/host.js';
import { nodePrefix, projectRoot, run } from './run.js';

const RUNTIME = ['libc6', 'zlib1g', 'libzstd1'];
const OPENSSL = ['openssl', 'libssl-dev', 'openssl-provider-legacy'];

/** The packages of each suite, with OpenSSL's suite first. sid and experimental move on to newer versions. */
const SUITES = {
  3.5: { trixie: [...OPENSSL, 'libssl3t64', ...RUNTIME] },
  3.6: { sid: [...OPENSSL, 'libssl3t64', ...RUNTIME] },
  '4.0': { experimental: [...OPENSSL, 'libssl4'], sid: [...OPENSSL, 'libssl3t64', ...RUNTIME] },
};

const TESTS = ['verify', 'x509', 'scenarios', 'explain', 'native/threads', 'native/addon', 'cli/scenarios'];

/** A build from source gets the headers of its Node's OpenSSL. */
function compileAgainst(root) {
  const { defines } = JSON.parse(readFileSync(join(projectRoot, 'native/sources.gypi'), 'utf8'));
  const folders = [
    join(root, 'usr/include'),
    join(root, 'usr/include/x86_64-linux-gnu'),
    'native',
    join(nodePrefix() ?? '/usr', 'include/node'),
    'node_modules/node-addon-api',
  ];
  const flags = [...defines.map((name) => `-D${name}`), ...folders.map((folder) => `-I${folder}`)];
  run('g++', ['-std=gnu++17', '-fsyntax-only', '-w', ...flags, 'native/unity.cc']);
}

/**
 * @param {string} version
 * @param {boolean} checksHeaders
 */
function environmentOf(version, checksHeaders) {
  if (!SUITES[version]) throw new Error(`Choose an OpenSSL among ${Object.keys(SUITES).join(', ')}.`);
  const missing = absent('patchelf', 'apt-get', 'dpkg-deb');
  if (missing.length > 0 || process.arch !== 'x64')
    throw new Error('This needs Debian on x64, with patchelf.');
  const roots = Object.entries(SUITES[version]).map(([suite, names]) => debianRoot(suite, 'x64', names));
  const folders = roots.map((root) => join(root, 'usr/lib/x86_64-linux-gnu'));
  const loader = join(folders.at(-1), 'ld-linux-x86-64.so.2');
  const bin = join(roots[0], `bin-${process.version}`);
  mkdirSync(bin, { recursive: true });
  for (const [name, source] of [
    ['node', process.execPath],
    ['openssl', join(roots[0], 'usr/bin/openssl')],
  ]) {
    if (existsSync(join(bin, name))) continue;
    const copy = join(bin, `${name}.partial`);

    execFileSync('patchelf', [
      '--set-interpreter',
      loader,
      '--force-rpath',
      '--set-rpath',
      folders.join(':'),
      '--output',
      copy,
      source,
    ]);
    renameSync(copy, join(bin, name));
  }
  const env = {
    ...process.env,
    PATH: bin + delimiter + process.env.PATH,
    CERTPATH_LIBCRYPTO: join(folders[0], `libcrypto.so.${version[0]}`),
    OPENSSL_MODULES: join(folders[0], 'ossl-modules'),
    OPENSSL_CONF: join(roots[0], 'etc/ssl/openssl.cnf'),
    // For the benchmark's C program.
    CERTPATH_PEER_LOADER: [loader, '--library-path', folders.join(':')].join('\n'),
  };
  const found = execFileSync('openssl', ['version'], { env, encoding: 'utf8' });
  if (!found.startsWith(`OpenSSL ${version}.`))
    throw new Error(`That suite of Debian has moved on to ${found}`);
  console.log(found.trim());
  if (checksHeaders) compileAgainst(roots[0]);
  return env;
}

await command(([versions = '', ...words]) => {
  const tests = ['node', 'node_modules/vitest/vitest.mjs', 'run', ...TESTS.map((name) => `test/${name}`)];
  const [program, ...args] = words.length > 0 ? words : tests;
  for (const version of versions.split(',')) {
    const { status } = spawnSync(program, args, {
      cwd: projectRoot,
      env: environmentOf(version, words.length === 0),
      stdio: 'inherit',
    });
    if (status !== 0) process.exitCode = 1;
  }
});
