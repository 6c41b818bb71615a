// Where a reader would try the examples: an empty folder in which certpath is installed.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { delimiter, dirname, join } from 'node:path';
import { text } from 'node:stream/consumers';
import { expect, onTestFinished } from 'vitest';
import { projectRoot } from '../../scripts/run.js';
import { passphrase } from '../ca/world.js';
import { program } from '../middleware/programs.js';
import { scratchFolder } from '../pki/index.js';

export function newPlace() {
  const cwd = scratchFolder();
  for (const name of ['node_modules', 'bin']) mkdirSync(join(cwd, name));
  symlinkSync(projectRoot, join(cwd, 'node_modules/certpath'));
  symlinkSync(join(projectRoot, 'node_modules/@types'), join(cwd, 'node_modules/@types'));
  symlinkSync(join(projectRoot, 'examples'), join(cwd, 'examples'));
  symlinkSync(join(projectRoot, 'dist/cli/main.js'), join(cwd, 'bin/certpath'));
  const curl = program('curl');
  // curl hangs with AddressSanitizer's runtime preloaded.
  const wrapper = `#!/bin/sh\nLD_PRELOAD= LD_LIBRARY_PATH='${curl.env.LD_LIBRARY_PATH ?? ''}' exec '${curl.path}' --disable --noproxy '*' "$@"\n`;
  writeFileSync(join(cwd, 'bin/curl'), wrapper, { mode: 0o755 });
  const PATH = [join(cwd, 'bin'), dirname(process.execPath), process.env.PATH].join(delimiter);

  /** Runs a script that must succeed, and gives what it prints. What it leaves running is stopped. */
  async function run(command, args, input, more) {
    const env = { ...process.env, PATH, FORCE_COLOR: '0', CERTPATH_CA_PASSPHRASE: passphrase, ...more };
    const child = spawn(command, args, { cwd, env, detached: true });
    function stopAll() {
      try {
        process.kill(-child.pid, 'SIGKILL');
      } catch {
        // All have ended.
      }
    }
    onTestFinished(stopAll);
    child.stdin.end(input);
    const output = Promise.all([text(child.stdout), text(child.stderr)]);
    const [status] = await once(child, 'exit');
    stopAll();
    const [stdout, stderr] = await output;
    expect(status, `${args.join(' ')}${input}\n${stderr}`).toBe(0);
    return stdout.trim();
  }

  return {
    cwd,
    shell: (script, env) => run('bash', ['-e', '-c', script], '', env),
    node: (code, env) => run(process.execPath, ['--input-type=module'], code, env),
  };
}
