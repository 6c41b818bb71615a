// An empty project outside the checkout, and the commands that a user would run in it.
import { spawnSync } from 'node:child_process';
import {
  cpSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  realpathSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { projectRoot } from '../run.js';

export const scratch = realpathSync(mkdtempSync(join(tmpdir(), 'certpath-install-')));
process.on('exit', () => rmSync(scratch, { recursive: true, force: true }));

/** `name@version`, as the checkout has it. */
export function pinned(name) {
  const { version } = JSON.parse(
    readFileSync(join(projectRoot, 'node_modules', name, 'package.json'), 'utf8'),
  );
  return `${name}@${version}`;
}

// `npm run` exports the checkout's own settings and commands, which a user does not have.
const INHERITED =
  /^(npm_(package|lifecycle|config_local_prefix|config_allow_scripts)|NODE_PATH$|CERTPATH_|INIT_CWD$)/;
const userEnv = {
  ...Object.fromEntries(Object.entries(process.env).filter(([name]) => !INHERITED.test(name))),
  PATH: process.env.PATH.split(delimiter)
    .filter((folder) => !folder.includes('node_modules'))
    .join(delimiter),
  npm_config_prefer_offline: 'true',
  npm_config_audit: 'false',
  npm_config_fund: 'false',
  npm_config_update_notifier: 'false',
};

const bareTools = join(scratch, 'bin');
mkdirSync(bareTools);
for (const name of ['node', 'npm', 'sh']) {
  const found = spawnSync('sh', ['-c', `command -v ${name}`], { env: userEnv, encoding: 'utf8' });
  symlinkSync(name === 'node' ? process.execPath : found.stdout.trim(), join(bareTools, name));
}

/** The settings of a machine with no compiler, make or Python. */
export const NO_COMPILER = { PATH: bareTools, CC: '', CXX: '', MAKE: '', PYTHON: '' };

export class Project {
  constructor(name, env = {}) {
    this.folder = join(scratch, name);
    this.env = { ...userEnv, ...env };
    cpSync(join(import.meta.dirname, 'consumer'), this.folder, { recursive: true });
    writeFileSync(this.path('package.json'), '{ "private": true }');
  }

  path(...names) {
    return join(this.folder, ...names);
  }

  /** @returns {{ status: number | null, stdout: string, output: string }} */
  attempt(command, args, env = {}) {
    const options = { cwd: this.folder, env: { ...this.env, ...env }, encoding: 'utf8', maxBuffer: 1 << 28 };
    const { status, error, stdout, stderr } = spawnSync(command, args, { ...options, timeout: 30 * 60_000 });
    if (error) throw error;
    return { status, stdout, output: stdout + stderr };
  }

  /** @returns {string} the standard output of a command that must succeed */
  run(command, args, env) {
    const { status, stdout, output } = this.attempt(command, args, env);
    if (status !== 0) throw new Error(`${command} ${args.join(' ')} ended with ${status}:\n${output}`);
    return stdout;
  }

  certpath(...args) {
    return this.run('node_modules/.bin/certpath', args);
  }
}
