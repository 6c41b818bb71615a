// Usage: npm run lint. Needs clang-format, clang-tidy and cmake.
import { execFile, execFileSync } from 'node:child_process';
import { availableParallelism } from 'node:os';
import { promisify } from 'node:util';
import { cmake } from './cmake.js';
import { projectRoot, run } from './run.js';

/** @param {string[]} patterns */
const files = (...patterns) =>
  execFileSync('git', ['ls-files', '--cached', '--others', '--exclude-standard', ...patterns], {
    cwd: projectRoot,
    encoding: 'utf8',
  })
    .trim()
    .split('\n');

run('node_modules/.bin/biome', ['ci', '--error-on-warnings', '--colors=off', '.']);
run(process.execPath, ['scripts/lint-workflows.js', ...files('.github/workflows/*')]);
run('clang-format', ['--dry-run', '--Werror', ...files('*.cc', '*.h', '*.c')]);

cmake('configure', 'lint');
const queue = files('native/*.cc');
async function tidy() {
  for (let file = queue.pop(); file; file = queue.pop()) {
    await promisify(execFile)('clang-tidy', ['--quiet', '-p', 'build/cmake-lint', file], {
      cwd: projectRoot,
    }).catch((error) => {
      console.error(error.stdout || error.message);
      process.exitCode = 1;
    });
  }
}
await Promise.all(Array.from({ length: availableParallelism() }, tidy));
