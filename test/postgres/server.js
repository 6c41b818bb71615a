// A real PostgreSQL on loopback, for one test file:
//
//   const postgres = await startPostgres();
//   afterAll(() => postgres.remove());
//   const url = await postgres.newDatabase();
import { execFile, spawn } from 'node:child_process';
import { randomBytes, randomInt } from 'node:crypto';
import { once } from 'node:events';
import {
  appendFileSync,
  chmodSync,
  chownSync,
  cpSync,
  mkdtempSync,
  readdirSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import pg from 'pg';
import { findBinaries } from './binaries.js';

/** PostgreSQL refuses to run as root. */
const OWNER = process.getuid() === 0 ? { uid: 65534, gid: 65534 } : undefined;
const SETTINGS = `
listen_addresses = '127.0.0.1'
unix_socket_directories = ''
jit = off
shared_buffers = 32MB
dynamic_shared_memory_type = mmap
`;

/** Below the range of outgoing connections, so that none takes it while the server is down. */
async function freePort() {
  for (;;) {
    const port = randomInt(20_000, 32_000);
    const probe = createServer().listen(port, '127.0.0.1');
    if (!(await once(probe, 'listening').catch(() => false))) continue;
    await once(probe.close(), 'close');
    return port;
  }
}

function newFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'certpath-postgres-'));
  chmodSync(folder, 0o755);
  if (OWNER) chownSync(folder, OWNER.uid, OWNER.gid);
  return folder;
}

/** A connection that goes round the store. The caller ends it. */
export async function connect(url) {
  const client = new pg.Client(url).on('error', () => {});
  await client.connect();
  return client;
}

/** The rows of one statement. */
export async function sql(url, text, values) {
  const client = await connect(url);
  return (await client.query(text, values).finally(() => client.end())).rows;
}

function writeSecret(file, text) {
  writeFileSync(file, text, { mode: 0o600 });
  if (OWNER) chownSync(file, OWNER.uid, OWNER.gid);
}

class Postgres {
  #folder;
  #binaries;
  #child;
  #databases = 0;
  #onExit = () => this.#child?.kill('SIGQUIT');

  constructor(folder, binaries, port, password) {
    this.#folder = folder;
    this.#binaries = binaries;
    this.port = port;
    this.password = password;
    process.on('exit', this.#onExit);
  }

  url(database = 'postgres') {
    return `postgres://certpath:${this.password}@127.0.0.1:${this.port}/${database}`;
  }

  /** The URL of a new, empty database. `clauses` are those of CREATE DATABASE. */
  async newDatabase(clauses = '') {
    const name = `test${++this.#databases}`;
    await sql(this.url(), `CREATE DATABASE ${name} ${clauses}`);
    return this.url(name);
  }

  /** On the same port each time. Resolves when it answers. */
  async start() {
    let log = '';
    for (const deadline = performance.now() + 60_000; performance.now() < deadline; await sleep(50)) {
      // After a kill, it refuses to start until the last of the old processes has gone.
      if (!this.#child) {
        const args = ['-D', join(this.#folder, 'data'), '-p', String(this.port)];
        this.#child = spawn(join(this.#binaries.bin, 'postgres'), args, {
          ...OWNER,
          cwd: this.#folder,
          env: this.#binaries.env,
          stdio: ['ignore', 'ignore', 'pipe'],
        });
        this.#child.stderr.on('data', (text) => {
          log = (log + text).slice(-2000);
        });
        this.#child.on('exit', () => {
          this.#child = undefined;
        });
      }
      if (await sql(this.url(), 'SELECT 1').catch(() => false)) return;
    }
    throw new Error(`PostgreSQL did not start:\n${log}`);
  }

  /** A clean shutdown that ends every session. */
  stop() {
    return this.#end('SIGINT');
  }

  /** SIGKILL for all of its processes, so that the next start has to recover from the log. */
  async kill() {
    const client = await connect(this.url());
    const { rows } = await client.query('SELECT pid FROM pg_stat_activity');
    const ended = this.#end('SIGKILL');
    for (const { pid } of rows) {
      try {
        process.kill(pid, 'SIGKILL');
      } catch (error) {
        if (error.code !== 'ESRCH') throw error;
      }
    }
    await Promise.all([ended, client.end()]);
  }

  async restart() {
    await this.stop();
    await this.start();
  }

  /** Restarts it with TLS, for those who ask. */
  async useTls({ pem, keyPem }) {
    const data = join(this.#folder, 'data');
    for (const [name, text] of [
      ['server.crt', pem],
      ['server.key', keyPem],
    ])
      writeSecret(join(data, name), text);
    appendFileSync(join(data, 'postgresql.conf'), 'ssl = on\n');
    await this.restart();
  }

  /** A second server with today's data, running as a hot standby that follows nobody. */
  async standby() {
    const folder = newFolder();
    const data = join(folder, 'data');
    await this.stop();
    cpSync(join(this.#folder, 'data'), data, { recursive: true });
    await this.start();
    writeFileSync(join(data, 'standby.signal'), '');
    chmodSync(data, 0o700);
    for (const name of OWNER ? ['', ...readdirSync(data, { recursive: true })] : [])
      chownSync(join(data, name), OWNER.uid, OWNER.gid);
    const standby = new Postgres(folder, this.#binaries, await freePort(), this.password);
    await standby.start();
    return standby;
  }

  async remove() {
    await this.#end('SIGQUIT');
    process.off('exit', this.#onExit);
    rmSync(this.#folder, { recursive: true, force: true, maxRetries: 5 });
  }

  async #end(signal) {
    if (this.#child?.kill(signal)) await once(this.#child, 'exit');
  }
}

export async function startPostgres() {
  const folder = newFolder();
  const binaries = findBinaries(folder);
  const password = randomBytes(12).toString('hex');
  writeSecret(join(folder, 'password'), password);
  await promisify(execFile)(
    join(binaries.bin, 'initdb'),
    [
      '-D',
      'data',
      '-U',
      'certpath',
      '--pwfile=password',
      '--auth=scram-sha-256',
      '-E',
      'UTF8',
      '--locale=C',
      '--no-sync',
    ],
    { ...OWNER, cwd: folder, env: binaries.env },
  );
  appendFileSync(join(folder, 'data', 'postgresql.conf'), SETTINGS);
  const postgres = new Postgres(folder, binaries, await freePort(), password);
  await postgres.start();
  return postgres;
}
