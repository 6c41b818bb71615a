// Debian's packages, unpacked into .cache/ for a machine that lacks them.
import { spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, readdirSync, renameSync, rmSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { projectRoot } from '../scripts/run.js';

function output(command, args, cwd) {
  const { status, stdout, stderr, error } = spawnSync(command, args, { cwd, encoding: 'utf8' });
  if (status !== 0) throw error ?? new Error(`${command} ${args[0]} failed: ${stderr.trim()}`);
  return stdout;
}

/** Installs nothing, so it needs no root and starts no service. */
function unpack(name, root) {
  const work = mkdtempSync(`${root}-`);
  try {
    const plan = output('apt-get', ['install', '--simulate', '--reinstall', '--no-install-recommends', name]);
    output(
      'apt-get',
      ['download', ...Array.from(plan.matchAll(/^Inst (\S+)/gm), ([, needed]) => needed)],
      work,
    );
    for (const file of readdirSync(work)) output('dpkg', ['-x', file, 'root'], work);
    renameSync(join(work, 'root'), root);
  } catch (error) {
    // Another test file may have been quicker.
    if (!existsSync(root)) throw error;
  } finally {
    rmSync(work, { recursive: true, force: true });
  }
}

/** The folder into which Debian's package has been unpacked. */
export function fetchPackage(name) {
  const root = join(projectRoot, '.cache/debian', name);
  if (existsSync(root)) return root;
  mkdirSync(join(root, '..'), { recursive: true });
  try {
    unpack(name, root);
  } catch (error) {
    if (process.getuid?.() !== 0) throw error;
    // The lists are missing or old. If another test file holds their lock, it is fetching them.
    for (let attempt = 0; attempt < 30 && spawnSync('apt-get', ['update', '-qq']).status === 100; attempt++)
      spawnSync('sleep', ['2']);
    unpack(name, root);
  }
  return root;
}

/** The `LD_LIBRARY_PATH` for the programs of an unpacked package. */
export const libraryPathIn = (root) =>
  ['usr/lib', 'lib']
    .map((folder) => join(root, folder))
    .filter(existsSync)
    .flatMap((folder) => [folder, ...readdirSync(folder).map((inner) => join(folder, inner))])
    .join(delimiter);
