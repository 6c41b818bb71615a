import assert from 'node:assert/strict';
import { existsSync, lstatSync, rmSync } from 'node:fs';
import { buildSync } from 'esbuild';
import { NO_COMPILER, Project, pinned } from './project.js';
import { localSqliteBinary } from './sqlite-binary.js';
import { answersMutualTls, verifies } from './verification.js';

const WITH_PASSPHRASE = { ...NO_COMPILER, CERTPATH_CA_PASSPHRASE: 'for this check only' };

/** @param {string[]} args */
function installed(name, args, env) {
  const project = new Project(name, WITH_PASSPHRASE);
  project.run('npm', ['install', ...args], env);
  return project;
}

/** @returns {string} all that a command prints as it fails */
function failure(project, command, ...args) {
  const { status, output } = project.attempt(command, args);
  assert.notEqual(status, 0, output);
  return output;
}

export function needsNoCompiler(tarball) {
  verifies(installed('prebuilt', ['--ignore-scripts', tarball]));
}

export function needsNoDrivers(tarball) {
  // The install step runs here. It must not take a wrong setting for a binary that needs compiling.
  const project = installed('no-drivers', ['--omit=optional', tarball], {
    CERTPATH_LIBCRYPTO: '/no/such/library',
  });
  for (const name of ['better-sqlite3', 'pg', 'certpath/build'])
    assert(!existsSync(project.path('node_modules', name)), name);
  verifies(project);
  answersMutualTls(project, 'server.mjs');
  const init = (...flags) => failure(project, 'node_modules/.bin/certpath', 'ca', 'init', 'ca', ...flags);
  const named = (output) => output.match(/npm install [\w-]+/g);
  assert.deepEqual(named(init()), ['npm install better-sqlite3']);
  // The driver is missed before anything connects.
  assert.deepEqual(named(init('--database', `postgres:///ca?host=${project.folder}`)), ['npm install pg']);
  assert(!existsSync(project.path('ca')));
}

export function runsBundled(tarball) {
  const project = installed('bundled', ['--omit=optional', '--ignore-scripts', tarball]);
  for (const [format, file] of [
    ['esm', 'out/server.mjs'],
    ['cjs', 'out/server.cjs'],
  ]) {
    const paths = { entryPoints: [project.path('server.mjs')], outfile: project.path(file) };
    buildSync({ ...paths, bundle: true, platform: 'node', format, external: ['certpath'] });
    answersMutualTls(project, file);
  }
}

export function saysWhatToInstall(tarball) {
  const project = installed('no-binary', ['--omit=optional', '--ignore-scripts', tarball]);
  rmSync(project.path('node_modules/certpath/prebuilds'), { recursive: true });
  const advice = /no prebuilt binary for \w+-\w+.*Install Python 3, make and a C\+\+17 compiler/;
  assert.match(failure(project, 'node', 'verify.mjs'), advice);
  assert.match(failure(project, 'node_modules/.bin/certpath', 'version'), advice);
  assert.match(failure(project, 'npm', 'rebuild', 'certpath'), advice);
}

export function runsTheAuthority(tarball) {
  const project = installed('ca', [tarball, pinned('better-sqlite3')], localSqliteBinary());
  project.certpath('ca', 'init', 'ca');
  project.certpath('ca', 'issue', 'ca', 'SSLServer', '--dns', 'web.test', '--out', 'web');
  const token = project.certpath('ca', 'token', 'create', 'ca', '--role', 'admin').trim();
  assert.equal(project.run('node', ['ca.mjs', token]), 'true 1\n');
}

/** pnpm links the package from its store, and runs no install script unless it is told to. */
export function runsUnderPnpm(tarball) {
  const project = new Project('pnpm');
  const pnpm = ['exec', '--yes', '--', 'pnpm@10'];
  project.run('npm', [...pnpm, 'add', '--no-optional', '--store-dir', project.path('store'), tarball]);
  assert(lstatSync(project.path('node_modules/certpath')).isSymbolicLink());
  assert(!existsSync(project.path('node_modules/certpath/build')));
  verifies(project);
  answersMutualTls(project, 'server.mjs');
}
