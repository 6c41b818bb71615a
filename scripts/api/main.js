// Usage: npm run api, to rewrite api-report.txt; npm run api:check, to compare with it.
import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { projectRoot } from '../run.js';
import { commandsReport } from './commands.js';
import { routesReport } from './routes.js';
import { typesReport } from './types.js';

const section = (title, text) => `=== ${title}\n\n${text}\n`;

const report = [
  'The public API. "npm run api" writes this file, and "npm run api:check" compares the code with it.',
  'Each namespace lists what one entry point exports. Any other name cannot be imported.\n',
  section('Types', typesReport()),
  section('Commands', await commandsReport()),
  section('Routes', routesReport()),
].join('\n');

const file = join(projectRoot, 'api-report.txt');
if (process.argv.includes('--write')) {
  writeFileSync(file, report);
} else if (!existsSync(file) || readFileSync(file, 'utf8').replaceAll('\r\n', '\n') !== report) {
  const now = '.cache/api/api-report.txt';
  writeFileSync(join(projectRoot, now), report);
  spawnSync('git', ['--no-pager', 'diff', '--no-index', 'api-report.txt', now], {
    cwd: projectRoot,
    stdio: 'inherit',
  });
  console.error(
    '\nThe public API differs from api-report.txt. If you meant that, run "npm run api" and commit the file. ' +
      'A line that is changed or gone may break programs.',
  );
  process.exitCode = 1;
}
