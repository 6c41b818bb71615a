// CAs to test on, and the command as a user runs it.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { newFolder } from '../../ca/world.js';
import { openssl } from '../../pki/index.js';
import { runCertpath, runInProcess } from '../commands.js';

export const PASSPHRASE = 'correct horse battery staple';

/** The folder of a CA that has issued nothing. It is called `ca`, and stands alone in its parent. */
export const freshCa = () => newFolder({ passphrase: PASSPHRASE, name: undefined });

const { CERTPATH_CA_PASSPHRASE: _ca, CERTPATH_PASSPHRASE: _other, ...inherited } = process.env;
export const BARE_ENV = inherited;
export const ENV = { ...inherited, CERTPATH_CA_PASSPHRASE: PASSPHRASE };

let isBusy = false;

async function runHere(args, cwd) {
  const [folder, { env }] = [process.cwd(), process];
  isBusy = true;
  process.chdir(cwd);
  process.env = ENV;
  try {
    return await runInProcess(args);
  } finally {
    process.env = env;
    process.chdir(folder);
    isBusy = false;
  }
}

/**
 * Runs `certpath ca` in `cwd`. A string is split at its spaces. It gets a process of its own if it has
 * `options`, even empty ones, uses a standard stream, or overlaps with another command.
 */
export function commandsIn(cwd) {
  async function run(words, options) {
    const args = typeof words === 'string' ? words.split(' ') : words;
    const isApart = options || isBusy || args.some((word) => /^(-|\/dev\/.*)$/.test(word));
    // In a session of its own, which has no terminal even if the tests do.
    const { status, ...output } = await (isApart
      ? runCertpath(['ca', ...args], { cwd, env: ENV, detached: true, ...options })
      : runHere(['ca', ...args], cwd));
    const text = (name) => Buffer.from(output[name], 'latin1').toString();
    return { status, stdout: text('stdout'), stderr: text('stderr') };
  }
  async function ok(words, options) {
    const { status, stdout, stderr } = await run(words, options);
    expect(status, stderr).toBe(0);
    return stdout;
  }
  return {
    cwd,
    run,
    ok,
    path: (name) => join(cwd, name),
    read: (name) => readFileSync(join(cwd, name), 'utf8'),
    openssl: (words, options) => openssl(words.split(' '), { cwd, ...options }),
    json: async (words, options) =>
      JSON.parse(await ok(typeof words === 'string' ? `${words} --json` : [...words, '--json'], options)),
    /** Gives the one line of the complaint. */
    async refused(words, options) {
      const { status, stdout, stderr } = await run(words, options);
      expect({ status, stdout, stderr }).toEqual({
        status: 1,
        stdout: '',
        stderr: expect.stringMatching(/^certpath: .*\n$/),
      });
      return stderr;
    },
  };
}

export const withFreshCa = async () => commandsIn(join(await freshCa(), '..'));
