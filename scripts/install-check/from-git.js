import assert from 'node:assert/strict';
import { cpSync, existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { projectRoot } from '../run.js';
import { Project, scratch } from './project.js';
import { localSqliteBinary } from './sqlite-binary.js';
import { verifies } from './verification.js';

/** A repository of the working tree, so that what is not yet committed is checked too. */
function snapshot(project) {
  const folder = join(scratch, 'repository');
  const files = project.run('git', [
    '-C',
    projectRoot,
    'ls-files',
    '-z',
    '--cached',
    '--others',
    '--exclude-standard',
  ]);
  for (const file of files.split('\0')) {
    if (file && existsSync(join(projectRoot, file))) cpSync(join(projectRoot, file), join(folder, file));
  }
  const git = (...args) =>
    project.run('git', [
      '-C',
      folder,
      '-c',
      'user.name=check',
      '-c',
      'user.email=check@example.com',
      ...args,
    ]);
  git('init');
  git('add', '--all');
  git('commit', '--no-gpg-sign', '--message', 'Snapshot');
  return `git+${pathToFileURL(folder)}`;
}

export function installsFromGit() {
  const project = new Project('git', localSqliteBinary());
  const log = project.path('links.log');
  const linker = project.path('linker');
  writeFileSync(linker, `#!/bin/sh\necho "$PWD $*" >> '${log}'\nexec ${process.env.CXX || 'c++'} "$@"\n`, {
    mode: 0o755,
  });
  project.run('npm', ['install', '--omit=optional', snapshot(project)], { LINK: linker });
  assert.equal(
    readFileSync(log, 'utf8').match(/-o \S+\/certpath\.node/g).length,
    1,
    'The addon is compiled once.',
  );
  verifies(project);
}
