// On Node 20, better-sqlite3 downloads its binary from GitHub or compiles for minutes. Its installer
// takes one from a local folder first, so it is given the checkout's.
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { projectRoot, run } from '../run.js';
import { pinned, scratch } from './project.js';

/** @returns {Record<string, string>} settings for `npm install` */
export function localSqliteBinary() {
  const folder = join(scratch, 'sqlite');
  const [name, version] = pinned('better-sqlite3').split('@');
  mkdirSync(folder, { recursive: true });
  if (version.startsWith('12.')) {
    const file = `${name}-v${version}-node-v${process.versions.modules}-${process.platform}-${process.arch}.tar.gz`;
    const driver = join(projectRoot, 'node_modules', name);
    run('tar', ['-czf', join(folder, file), '-C', driver, 'build/Release/better_sqlite3.node']);
  }
  return {
    npm_config_better_sqlite3_local_prebuilds: folder,
    // No host, so a binary that is not there is compiled and never downloaded.
    npm_config_better_sqlite3_binary_host: `file://${folder}`,
  };
}
