import { cpSync, existsSync, readdirSync, realpathSync } from 'node:fs';
import { delimiter, dirname, join } from 'node:path';
import { fetchPackage, libraryPathIn } from '../debian.js';

/** Debian keeps each version's programs off the PATH. The newest comes first. */
function versionsIn(root) {
  const folder = join(root, 'usr/lib/postgresql');
  const versions = existsSync(folder) ? readdirSync(folder) : [];
  return versions.sort((a, b) => b - a).map((version) => join(folder, version, 'bin'));
}

/** `{ bin, env }` for PostgreSQL's programs: those on the PATH, or installed, or else Debian's, laid out under `folder`. */
export function findBinaries(folder) {
  const initdb = [...process.env.PATH.split(delimiter), ...versionsIn('/')]
    .map((bin) => join(bin, 'initdb'))
    .find(existsSync);
  if (initdb) return { bin: dirname(realpathSync(initdb)), env: {} };
  // A copy, because the server's user may be unable to enter the checkout. The compiler is large, and unused.
  const root = join(folder, 'debian');
  const filter = (path) => !/llvm|libz3|\/bitcode$|\/share\/(doc|locale|man)$/i.test(path);
  cpSync(fetchPackage('postgresql'), root, { recursive: true, verbatimSymlinks: true, filter });
  return { bin: versionsIn(root)[0], env: { LD_LIBRARY_PATH: libraryPathIn(root) } };
}
