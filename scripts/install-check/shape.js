// What the tarball holds, and whether Node and TypeScript find their way in it.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { copyFileSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { binaryOf, targets } from '../prebuild/targets.js';
import { projectRoot } from '../run.js';
import { Project, pinned } from './project.js';

const ALLOWED = [
  /^(package\.json|binding\.gyp|LICENSE|README\.md|SECURITY\.md)$/,
  /^dist\/[a-z\d/-]+\.(js|js\.map|d\.ts)$/,
  /^docs\/[a-z\d/-]+\.(md|png)$/,
  /^native\/[a-z\d/_]+\.(cc|h|gypi)$/,
  /^prebuilds\/(README\.md|[a-z\d]+-[a-z\d]+\/certpath(\.glibc|\.musl)?\.node)$/,
  /^scripts\/install\/(main\.js|advice\.cjs|binary\.cjs)$/,
];

export function holdsOnlyThePackage(tarball) {
  const files = execFileSync('tar', ['-tzf', tarball], { encoding: 'utf8' }).trim().split('\n');
  const stray = files
    .map((file) => file.replace(/^package\//, ''))
    .filter((file) => /(^|\/)tests?\//.test(file) || !ALLOWED.some((pattern) => pattern.test(file)));
  assert.deepEqual(stray, [], `These do not belong in the package: ${stray.join(', ')}`);
  const lacking = targets.map(binaryOf).filter((binary) => !files.includes(`package/${binary}`));
  assert.deepEqual(lacking, [], 'Each target needs its binary. Run "npm run toolchains".');
}

const tool = (name) => join(projectRoot, 'node_modules/.bin', name);

export function resolvesEverywhere(tarball) {
  const project = new Project('types');
  project.run('npm', ['install', '--omit=optional', '--ignore-scripts', tarball, pinned('@types/node')]);

  const { exports } = JSON.parse(readFileSync(project.path('node_modules/certpath/package.json'), 'utf8'));
  for (const path of Object.keys(exports).filter((name) => name !== './package.json')) {
    const name = JSON.stringify(join('certpath', path));
    const script = `const required = require(${name});
      import(${name}).then((imported) => console.log(Object.keys(imported).length > 0 && imported === required));`;
    assert.equal(project.run('node', ['-e', script]), 'true\n', `import and require of ${name}`);
  }

  project.run(tool('publint'), ['run', '--strict', tarball]);
  // That rule is for `--module node16`, a model of a Node that cannot require an ES module. All of ours can,
  // and tsc shows below that the settings which know so give CommonJS its types.
  project.run(tool('attw'), [tarball, '--no-definitely-typed', '--ignore-rules', 'cjs-resolves-to-esm']);

  copyFileSync(project.path('typed.mts'), project.path('typed.cts'));
  const strict =
    '--noEmit --strict --exactOptionalPropertyTypes --skipLibCheck false --types node --lib es2023';
  for (const module of ['nodenext', 'node20', 'preserve']) {
    project.run(tool('tsc'), [...strict.split(' '), '--module', module, 'typed.mts', 'typed.cts']);
  }
}
