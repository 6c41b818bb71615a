// The two responders, each as the command that an operator would run. Linux only.
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { scratchFolder } from '../../test/pki/index.js';
import { PASSPHRASE } from './workload.js';

const path = (relative) => fileURLToPath(new URL(relative, import.meta.url));
const running = new Set();
let confinement;

// With -multi, openssl leaves the process group, and so would outlive a Ctrl-C.
process.once('SIGINT', () => process.exit(130));
process.once('exit', () => {
  for (const child of running) kill(child);
});

export function compile(name, ...flags) {
  const output = join(scratchFolder(), name);
  execFileSync('cc', ['-O2', ...flags, path(`${name}.c`), '-o', output], { stdio: 'inherit' });
  return output;
}

export function withChildren(pid) {
  const children = readFileSync(`/proc/${pid}/task/${pid}/children`, 'latin1').match(/\d+/g) ?? [];
  return [String(pid), ...children];
}

/** With -multi, openssl does not act on SIGTERM until one of its workers has ended. */
function kill(child) {
  for (const pid of withChildren(child.pid)) process.kill(Number(pid), 'SIGKILL');
}

async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

const answers = (port, body) =>
  fetch(`http://127.0.0.1:${port}/ca/ocsp`, { method: 'POST', body }).then(
    async (response) => (await response.arrayBuffer()).byteLength > 0,
    () => false,
  );

/** The logs of both go to /dev/null. */
async function start(workload, command, args, port, environment) {
  const env = { ...process.env, CERTPATH_CA_PASSPHRASE: PASSPHRASE, ...environment };
  const child = spawn(command, args, { env, stdio: 'ignore' });
  const ended = once(child, 'exit').then(() => running.delete(child));
  running.add(child);
  for (const deadline = Date.now() + 30_000; !(await answers(port, workload.question('01'))); ) {
    if (!running.has(child) || Date.now() > deadline)
      throw new Error(`This does not answer: ${command} ${args.join(' ')}`);
    await sleep(50);
  }
  async function stop() {
    kill(child);
    await ended;
  }
  return { port, pids: () => withChildren(child.pid), stop };
}

export async function startCertpath(workload, database) {
  const port = await freePort();
  const serve = ['ca', 'serve', workload.dir, '--port', '0', '--public-port', port];
  const args = [path('../../dist/cli/main.js'), ...serve];
  return start(workload, process.execPath, args, port, { CERTPATH_CA_DATABASE: database });
}

/** It answers as certpath does: signed by the issuing CA, with no certificate attached, for an hour. */
export async function startOpenssl(workload, ...flags) {
  const { indexFile, issuerFile, keyFile } = workload;
  const port = await freePort();
  const args = [
    ...['ocsp', '-port', port, '-index', indexFile, '-CA', issuerFile, '-rsigner', issuerFile],
    ...['-rkey', keyFile, '-passin', 'env:CERTPATH_CA_PASSPHRASE', '-resp_no_certs', '-nmin', '60'],
    ...['-ignore_err', ...flags],
  ];
  confinement ??= compile('confine', '-shared', '-fPIC');
  return start(workload, 'openssl', args, port, { LD_PRELOAD: confinement });
}
