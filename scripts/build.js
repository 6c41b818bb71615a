// Brings a checkout up to date: packages, the addon, the SQLite driver and dist/. It does only what is out of date.
import { utimesSync } from 'node:fs';
import { join } from 'node:path';
import { changedAt, nodeGyp, projectRoot, run } from './run.js';
import { setup as setUpSqliteDriver } from './sqlite-driver.js';

/**
 * @param {string} what
 * @param {string} output
 * @param {string[]} inputs
 * @param {() => void} build
 */
function step(what, output, inputs, build) {
  if (changedAt(output) >= Math.max(...inputs.map(changedAt))) return;
  console.error(`${what}...`);
  build();
  utimesSync(join(projectRoot, output), new Date(), new Date());
}

step('Installing packages', 'node_modules/.package-lock.json', ['package-lock.json'], () =>
  run('npm', ['ci', '--ignore-scripts', '--include=dev'], { quiet: true }),
);

step('Compiling the addon', 'build/Release/certpath.node', ['native', 'binding.gyp'], () =>
  nodeGyp('configure build'),
);

setUpSqliteDriver();

step(
  'Compiling TypeScript',
  'dist/index.js',
  ['src', 'tsconfig.json', 'scripts/dist.js', 'rolldown.config.js'],
  () => run(process.execPath, ['scripts/dist.js']),
);
