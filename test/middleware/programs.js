// curl, the proxies and OpenVPN: those on the PATH, or else Debian's packages, unpacked into .cache/.
import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import net from 'node:net';
import { delimiter, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { onTestFinished } from 'vitest';
import { fetchPackage, libraryPathIn } from '../debian.js';
import { scratchFolder, writeFiles } from '../pki/index.js';
import { anchor, keysOf } from './world.js';

const PACKAGES = {
  curl: 'curl',
  nginx: 'nginx',
  haproxy: 'haproxy',
  apache2: 'apache2-bin',
  openvpn: 'openvpn',
};

const findIn = (folders, name) => folders.map((folder) => join(folder, name)).find(existsSync);

/** `{ path, env }` to run it with. */
export function program(name) {
  const installed = findIn([...process.env.PATH.split(delimiter), '/usr/sbin'], name);
  if (installed) return { path: installed, env: process.env };
  try {
    const root = fetchPackage(PACKAGES[name]);
    const path = findIn([join(root, 'usr/sbin'), join(root, 'usr/bin')], name);
    return { path, env: { ...process.env, LD_LIBRARY_PATH: libraryPathIn(root) } };
  } catch (cause) {
    throw new Error(
      `These tests need ${name}. Install it, on Debian with: apt-get install ${PACKAGES[name]}`,
      {
        cause,
      },
    );
  }
}

/**
 * A port for a server that has yet to start. It is left in TIME_WAIT, so for a minute Linux gives it
 * to nobody who asks for any port, while a server that names it (with SO_REUSEADDR, as all do) gets it.
 */
export async function freePort() {
  // The side that closes first is the one that waits.
  const server = net.createServer((socket) => socket.end()).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(net.connect(port, '127.0.0.1').resume(), 'close');
  await once(server.close(), 'close');
  return port;
}

function answers(port) {
  return new Promise((resolve) => {
    const socket = net.connect(port, '127.0.0.1');
    socket.on('connect', () => resolve(socket.destroy())).on('error', () => resolve(undefined));
  });
}

/** Runs a server until the test ends, and waits until it listens on `port`. */
export async function start({ path, env }, args, port, cwd) {
  // In a group of its own, because Apache signals its whole group when it stops.
  const child = spawn(path, args, { env, cwd, detached: true, stdio: ['ignore', 'pipe', 'pipe'] });
  let log = '';
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (chunk) => (log += chunk));
  const ended = once(child, 'exit');
  onTestFinished(async () => {
    child.kill();
    await ended;
  });
  for (let attempt = 0; !(await answers(port)); attempt++) {
    if (child.exitCode !== null || attempt === 1200) throw new Error(`${path} did not start:\n${log}`);
    await sleep(50);
  }
  return { log: () => log };
}

/** Gives what it prints. */
export async function runCurl(...args) {
  const { path, env } = program('curl');
  const fixed = ['--disable', '--silent', '--show-error', '--noproxy', '*', '--max-time', '60'];
  // curl hangs with AddressSanitizer's runtime preloaded.
  const options = { env: { ...(env ?? process.env), LD_PRELOAD: undefined } };
  return (await promisify(execFile)(path, [...fixed, ...args], options)).stdout;
}

/** Gives the status and the body, as in `200 alice`. `credentials` are curl's options for TLS. */
export async function curlWith(credentials, port, ...args) {
  const stdout = await runCurl(
    '--write-out',
    '%{http_code}',
    ...credentials,
    ...args,
    `https://127.0.0.1:${port}/`,
  );
  return `${stdout.slice(-3)} ${stdout.slice(0, -3).trim()}`;
}

export function curl(port, certificate, ...args) {
  const files = writeFiles(scratchFolder(), { cacert: anchor.pem, ...keysOf(certificate) });
  const credentials = Object.entries(files).flatMap(([option, path]) => [`--${option}`, path]);
  return curlWith(credentials, port, ...args);
}
