import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { targets } from '../../scripts/prebuild/targets.js';
import { projectRoot } from '../../scripts/run.js';
import { scratchFolder, writeFile } from '../pki/index.js';

const workflow = readFileSync(join(projectRoot, '.github/workflows/prebuilds.yml'), 'utf8');

test('the workflow has a job for each target', () => {
  const jobs = workflow.match(/(?<=\{ target: )[\w-]+/g);
  expect(jobs.sort()).toEqual(targets.map(({ name }) => name).sort());
});

test('the workflow linter refuses a runner that does not exist, and nothing else', () => {
  const file = writeFile(scratchFolder(), 'broken.yml', workflow.replace('windows-2022', 'windows-2099'));
  const linter = join(projectRoot, 'scripts/lint-workflows.js');
  const { status, stderr } = spawnSync(process.execPath, [linter, file], { encoding: 'utf8' });
  expect(status).toBe(1);
  expect(stderr.trim().split('\n')).toEqual([expect.stringContaining('label "windows-2099" is unknown')]);
});
