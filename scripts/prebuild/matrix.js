// Usage: npm run test:matrix [-- MAJOR[:SOURCE]... VITEST-ARGUMENTS...]. Runs the suite on this machine's
// prebuilt binary, by default on each supported Node with each libcrypto.
import { spawnSync } from 'node:child_process';
import { copyFileSync, existsSync, readFileSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { otherNode } from '../other-node.js';
import { projectRoot } from '../run.js';
import { setup as setUpSqliteDriver } from '../sqlite-driver.js';
import { command } from './command.js';
import { excessOf, needsOf } from './elf.js';
import { make } from './make.js';
import { binaryOf, targetsNamed } from './targets.js';

const MAJORS = ['20', '22', '24', '26'];
const SOURCES = ['system', 'node'];
const PAIRING = /^\d+(:|$)/;

// It prints a line for each addon that the import loads, and then the library.
const PROBE = `
  const { dlopen } = process;
  process.dlopen = (...args) => (console.log(args[1]), dlopen(...args));
  import('certpath').then(({ libcrypto }) => console.log(process.versions.node, libcrypto.source, libcrypto.version));`;

function pairingsOf(word) {
  const [major, source] = word.split(':');
  if (source === undefined) return SOURCES.map((each) => [major, each]);
  if (SOURCES.includes(source)) return [[major, source]];
  throw new Error(`In ${word}, the source must be ${SOURCES.join(' or ')}.`);
}

/** @returns {{ Node: string, libcrypto: string, passed?: number, failed?: number, result: string }} */
function runSuite(binary, [major, source], filters) {
  const node = otherNode(major);
  const options = {
    cwd: projectRoot,
    env: { ...process.env, CERTPATH_LIBCRYPTO: source },
  };
  const probe = spawnSync(node, ['-e', PROBE], { ...options, encoding: 'utf8' });
  const [loaded, facts = ''] = probe.stdout.split('\n');
  const [version = major, found, openssl = ''] = facts.split(' ').filter(Boolean);
  const row = { Node: version, libcrypto: `${source} ${openssl}` };
  const excess = excessOf(binary, needsOf(node));
  const isPrebuild = existsSync(loaded) && readFileSync(loaded).equals(readFileSync(binary));
  if (!isPrebuild || found !== source || excess.length > 0) {
    console.error(`Node ${major} loaded ${loaded || 'nothing'}.\n${[...excess, probe.stderr].join('\n')}`);
    return { ...row, result: excess.length > 0 ? 'NEEDS MORE THAN NODE' : 'NOT LOADED' };
  }

  console.log(`\nNode ${row.Node}, libcrypto ${row.libcrypto}`);
  const report = join(projectRoot, '.cache/matrix.json');
  rmSync(report, { force: true });
  const reporters = ['--reporter=default', '--reporter=json', `--outputFile.json=${report}`];
  const { status, signal } = spawnSync(
    node,
    ['node_modules/vitest/vitest.mjs', 'run', ...reporters, ...filters],
    {
      ...options,
      stdio: 'inherit',
    },
  );
  if (signal === 'SIGINT' || status === 130) throw new Error('Interrupted.');
  const totals = existsSync(report) ? JSON.parse(readFileSync(report, 'utf8')) : {};
  const { numPassedTests: passed = 0, numFailedTests: failed = 0 } = totals;
  return { ...row, passed, failed, result: status === 0 && passed > 0 ? 'ok' : 'FAILED' };
}

/**
 * With the checkout's own binary out of reach, no process can load it. PREBUILDS_ONLY would miss
 * tests that copy the package or clear the environment, and would change those of the loader.
 */
function inPlaceOfOwnBuild(binary, work) {
  const own = join(projectRoot, 'build/Release/certpath.node');
  renameSync(own, `${own}.aside`);
  copyFileSync(binary, own);
  // Ctrl-C ends vitest, and this process lives on to put the file back.
  process.on('SIGINT', () => {});
  try {
    return work();
  } finally {
    renameSync(`${own}.aside`, own);
  }
}

await command(async (args) => {
  const named = args.filter((word) => PAIRING.test(word));
  const filters = args.filter((word) => !PAIRING.test(word) && word !== '--');
  const pairings = (named.length > 0 ? named : MAJORS).flatMap(pairingsOf);
  const [target] = targetsNamed(['host']);
  if (target.libc !== 'glibc')
    throw new Error('The suite needs Linux with glibc. Use "npm run prebuild:test".');
  await make(projectRoot, target);
  const binary = join(projectRoot, binaryOf(target));
  const rows = inPlaceOfOwnBuild(binary, () => pairings.map((pairing) => runSuite(binary, pairing, filters)));
  // The last run may have left another Node's driver in node_modules.
  setUpSqliteDriver();
  console.log(`\n${binaryOf(target)}`);
  console.table(rows);
  if (rows.some(({ result }) => result !== 'ok')) process.exitCode = 1;
});
