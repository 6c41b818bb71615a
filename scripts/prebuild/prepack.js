// Runs before `npm pack`, whose `prepare` step then builds dist/. Stdout is npm's, for `npm pack --json`.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { projectRoot, run } from '../run.js';
import { command } from './command.js';
import { refresh } from './refresh.js';
import { targets } from './targets.js';

if (!existsSync(join(projectRoot, 'node_modules/prebuildify'))) {
  console.error('Installing packages...');
  // `npm pack --dry-run` hands its option down.
  run('npm', ['ci', '--ignore-scripts', '--include=dev', '--dry-run=false'], { quiet: true });
}
await command(() => refresh(projectRoot, targets));
