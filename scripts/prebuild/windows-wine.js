// Usage: node scripts/prebuild/windows-wine.js PROGRAM.exe [ARGUMENT...]. Runs it under Wine, with a prefix
// in .cache/, and shows its output when it has ended. No process of Wine's is left.
import { spawnSync } from 'node:child_process';
import { closeSync, existsSync, mkdirSync, mkdtempSync, openSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { projectRoot, run } from '../run.js';

const prefix = join(projectRoot, '.cache/wine');
const settings = {
  WINEPREFIX: prefix,
  WINEDEBUG: '-all',
  // Wine would offer to download Mono and Gecko, write to the desktop's menus, and wait in its debugger.
  WINEDLLOVERRIDES: 'mscoree,mshtml,winemenubuilder.exe,winedbg.exe=',
};

if (!existsSync(prefix)) {
  mkdirSync(prefix, { recursive: true });
  // Node refuses the Windows 7 that a new prefix may claim to be.
  run('wine', ['winecfg', '-v', 'win10'], { env: settings, quiet: true });
}

// Node for Windows cannot write to a Unix pipe or socket.
const folder = mkdtempSync(join(tmpdir(), 'certpath-wine-'));
const files = ['stdout', 'stderr'].map((name) => join(folder, name));
const descriptors = files.map((file) => openSync(file, 'w'));
const env = { ...process.env, ...settings };
const { status, error } = spawnSync('wine', process.argv.slice(2), {
  env,
  stdio: ['ignore', ...descriptors],
});
spawnSync('wineserver', ['--kill'], { env });
descriptors.forEach(closeSync);
process.stdout.write(readFileSync(files[0]));
process.stderr.write(readFileSync(files[1]));
rmSync(folder, { recursive: true });
if (error) throw error;
process.exitCode = status ?? 1;
