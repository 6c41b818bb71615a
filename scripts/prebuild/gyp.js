// Builds a target with prebuildify and node-gyp.
import { execFileSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { nodePrefix } from '../run.js';

/**
 * @param {import('./targets.js').Target} target
 * @param {string} stage a folder with a copy of the sources
 * @param {Record<string, string>} [env]
 * @returns {string} the path of the stripped binary
 */
export function prebuildify({ platform, arch }, stage, env = {}) {
  const command = createRequire(import.meta.url).resolve('prebuildify/bin.js');
  const options = ['--napi', '--strip', '--platform', platform, '--arch', arch];
  const headers = process.env.npm_config_nodedir || nodePrefix();
  execFileSync(process.execPath, [command, ...options, '--target', process.versions.node], {
    cwd: stage,
    env: {
      ...process.env,
      // The stamp does not cover these, so the caller's must not shape the binary.
      ...{ CFLAGS: '', CXXFLAGS: '', CPPFLAGS: '', LDFLAGS: '' },
      JOBS: process.env.JOBS ?? 'max',
      ...(headers && { npm_config_nodedir: headers }),
      ...env,
    },
    stdio: 'pipe',
    maxBuffer: 1 << 28,
  });
  const folder = join(stage, 'prebuilds', `${platform}-${arch}`);
  return join(folder, readdirSync(folder)[0]);
}
