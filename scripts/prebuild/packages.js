import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { projectRoot, run } from '../run.js';

/** Readies a fresh clone. Unlike scripts/build.js, it compiles nothing that a prebuild has no use for. */
export function installPackages() {
  if (existsSync(join(projectRoot, 'node_modules/prebuildify'))) return;
  console.error('Installing packages...');
  // `npm pack --dry-run` hands its option down.
  run('npm', ['ci', '--ignore-scripts', '--include=dev', '--dry-run=false'], { quiet: true });
}
