import { spawnSync } from 'node:child_process';
import { copyFileSync, cpSync, mkdirSync, symlinkSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { hostName } from '../../scripts/prebuild/host.js';
import { binaryOf, targetsNamed } from '../../scripts/prebuild/targets.js';
import { projectRoot } from '../../scripts/run.js';
import { scratchFolder } from '../pki/index.js';

/** A project with certpath in its node_modules, whose prebuild is the checkout's binary. */
export function installed() {
  const project = scratchFolder();
  const root = join(project, 'node_modules/certpath');
  for (const name of ['dist', 'package.json', 'scripts/install'])
    cpSync(join(projectRoot, name), join(root, name), { recursive: true });
  for (const name of ['node-gyp-build', 'lru-cache'])
    symlinkSync(join(projectRoot, 'node_modules', name), join(project, 'node_modules', name));
  const prebuild = join(root, binaryOf(targetsNamed([hostName])[0]));
  mkdirSync(dirname(prebuild), { recursive: true });
  copyFileSync(createRequire(import.meta.url)('node-gyp-build').path(projectRoot), prebuild);
  const node = (args, env) =>
    spawnSync(process.execPath, args, { cwd: project, env: { ...process.env, ...env }, encoding: 'utf8' });
  return { project, root, prebuild, node };
}
