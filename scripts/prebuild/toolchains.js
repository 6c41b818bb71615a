// Usage: npm run toolchains [-- TARGET...]. Installs Zig, and what Debian needs to build and run the targets.
import { spawnSync } from 'node:child_process';
import { run } from '../run.js';
import { command } from './command.js';
import { absent } from './host.js';
import { targets, targetsNamed } from './targets.js';
import { ZIG_PREFIX, ZIG_VERSION, zig } from './zig.js';

const isInstalled = (name) =>
  spawnSync('dpkg-query', ['-W', '-f', `\${db:Status-Status}`, name], { encoding: 'utf8' }).stdout ===
  'installed';

function aptGet(...args) {
  const words = ['env', 'DEBIAN_FRONTEND=noninteractive', 'apt-get', '-qq', ...args];
  const [program, ...rest] = process.getuid() === 0 ? words : ['sudo', ...words];
  run(program, rest, { quiet: true });
}

await command((names) => {
  if (absent('apt-get').length > 0) throw new Error('This needs Debian. Elsewhere, see prebuilds/README.md.');
  const packages = new Set(
    (names.length > 0 ? targetsNamed(names) : targets).flatMap((target) => target.packages),
  );
  const wanted = [...packages].filter((name) => !isInstalled(name));
  if (wanted.length > 0) {
    console.log(`Installing ${wanted.join(' ')}...`);
    aptGet('update');
    aptGet('install', '-y', '--no-install-recommends', ...wanted);
  }
  // Debian has no Zig.
  if (absent(zig()).length > 0) {
    if (absent('micromamba').length > 0)
      throw new Error(`Put Zig ${ZIG_VERSION} on the PATH, or micromamba, which can install it.`);
    run(
      'micromamba',
      [
        'create',
        '--yes',
        '--prefix',
        ZIG_PREFIX,
        '--override-channels',
        '-c',
        'conda-forge',
        `zig=${ZIG_VERSION}`,
      ],
      { quiet: true },
    );
  }
  console.log(`Installed: zig ${[...packages].join(' ')}`);
});
