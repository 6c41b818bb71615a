// Unpacks a Debian release's packages into .cache/. It installs nothing, and needs no root.
import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { projectRoot } from '../run.js';

const ownRelease = () => readFileSync('/etc/os-release', 'utf8').match(/^VERSION_CODENAME=(\w+)/m)?.[1];

function mirror() {
  const args = ['indextargets', '--no-release-info', '--format', '$(REPO_URI)', `Release: ${ownRelease()}`];
  return execFileSync('apt-get', args, { encoding: 'utf8' }).split('\n')[0];
}

/**
 * Makes .cache/NAME whole or not at all, from what apt-get downloads with a private package list.
 * @param {string} name
 * @param {{ type: 'deb' | 'deb-src', release: string, arch: string }} list
 * @param {string[]} download apt-get's command
 * @param {(file: string) => string[] | undefined} unpack the command that unpacks a file into root/
 */
function unpacked(name, { type, release, arch }, download, unpack) {
  const root = join(projectRoot, '.cache', name);
  if (existsSync(root)) return root;
  const work = `${root}.partial`;
  rmSync(work, { recursive: true, force: true });
  mkdirSync(join(work, 'lists/partial'), { recursive: true });
  mkdirSync(join(work, 'root'));
  const keyring = '/usr/share/keyrings/debian-archive-keyring.gpg';
  writeFileSync(join(work, 'sources.list'), `${type} [signed-by=${keyring}] ${mirror()} ${release} main\n`);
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
  run('apt-get', ...options, ...download);
  for (const command of readdirSync(work).map(unpack)) if (command) run(...command);
  renameSync(join(work, 'root'), root);
  rmSync(work, { recursive: true });
  return root;
}

/**
 * @param {string} release such as `bookworm`
 * @param {string} arch as `process.arch`
 * @param {string[]} packages
 * @returns {string} the folder that stands for /
 */
export function debianRoot(release, arch, packages) {
  return unpacked(
    `debian-${release}-${arch}`,
    { type: 'deb', release, arch },
    ['download', ...packages],
    (file) => (file.endsWith('.deb') ? ['dpkg-deb', '--extract', file, 'root'] : undefined),
  );
}

/**
 * The upstream source of one of the packages of this machine's release.
 * @param {string} name
 * @returns {string} its folder
 */
export function debianSource(name) {
  return unpacked(
    `source-${name}`,
    { type: 'deb-src', release: ownRelease(), arch: process.arch },
    ['source', '--download-only', '--tar-only', name],
    (file) =>
      /\.orig\.tar\.\w+$/.test(file) ? ['tar', '-xf', file, '--strip-components=1', '-C', 'root'] : undefined,
  );
}
