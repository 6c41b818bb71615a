// Usage: npm run lint. Needs clang-format, clang-tidy and cmake.
import { execFileSync } from 'node:child_process';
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
run('clang-tidy', ['--quiet', '-p', 'build/cmake-lint', 'native/unity.cc'], { quiet: true });
