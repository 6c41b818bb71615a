// Unpacks a Debian release's run-time libraries into .cache/. It installs nothing, and needs no root.
import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { projectRoot } from '../run.js';

function mirror() {
  const [, release] = readFileSync('/etc/os-release', 'utf8').match(/^VERSION_CODENAME=(\w+)/m) ?? [];
  const args = ['indextargets', '--no-release-info', '--format', '$(REPO_URI)', `Release: ${release}`];
  return execFileSync('apt-get', args, { encoding: 'utf8' }).split('\n')[0];
}

/**
 * @param {string} release such as `bookworm`
 * @param {string} arch as `process.arch`
 * @param {string[]} packages
 * @returns {string} the folder that stands for /
 */
export function debianRoot(release, arch, packages) {
  const root = join(projectRoot, '.cache', `debian-${release}-${arch}`);
  if (existsSync(root)) return root;
  const work = `${root}.partial`;
  rmSync(work, { recursive: true, force: true });
  mkdirSync(join(work, 'lists/partial'), { recursive: true });
  const keyring = '/usr/share/keyrings/debian-archive-keyring.gpg';
  writeFileSync(join(work, 'sources.list'), `deb [signed-by=${keyring}] ${mirror()} ${release} main\n`);
  const architecture = arch === 'x64' ? 'amd64' : arch;
  const options = [
    `Dir::Etc::SourceList=${work}/sources.list`,
    'Dir::Etc::SourceParts=-',
    `Dir::State::Lists=${work}/lists`,
    'Dir::State::status=/dev/null',
    `Dir::Cache=${work}`,
    `APT::Architecture=${architecture}`,
    `APT::Architectures=${architecture}`,
  ].flatMap((option) => ['-o', option]);
  const run = (program, ...args) => execFileSync(program, args, { cwd: work, stdio: 'pipe' });
  run('apt-get', ...options, 'update');
  run('apt-get', ...options, 'download', ...packages);
  for (const name of readdirSync(work)) if (name.endsWith('.deb')) run('dpkg-deb', '--extract', name, 'root');
  renameSync(join(work, 'root'), root);
  rmSync(work, { recursive: true });
  return root;
}
