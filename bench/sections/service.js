import { execFile } from 'node:child_process';
import { existsSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { promisify } from 'node:util';
import { CertificateAuthority } from 'certpath/ca';
import { moveToPostgres } from '../../dist/ca/folder/move.js';
import { sql, startPostgres } from '../../test/postgres/server.js';
import { compare, median } from '../measure.js';
import { microseconds, row } from '../report.js';
import { compile, startCertpath, startOpenssl } from '../service/servers.js';
import { newWorkload } from '../service/workload.js';

const CERTIFICATES = 5000;
const CONNECTIONS = 32;
const ROUND_MILLISECONDS = 200;
const ROUNDS = Number(process.env.BENCH_ROUNDS ?? 7);
const WARM_UP_MILLISECONDS = 800;
const ONE_PASS = 0;
const REVOCATIONS = 20;
const GOAL = { atLeast: 3 };

const SHAPES = [
  { name: 'no nonce, kept alive', nonce: false, keptAlive: true, goal: GOAL },
  { name: 'no nonce, new connections', nonce: false, keptAlive: false },
  { name: 'nonce, kept alive', nonce: true, keptAlive: true },
  { name: 'nonce, new connections', nonce: true, keptAlive: false },
];

let loadProgram;

async function load({ port, pids }, requests, milliseconds) {
  loadProgram ??= compile('load');
  const args = [port, ...requests, CONNECTIONS, milliseconds, ...pids()];
  const { stdout } = await promisify(execFile)(loadProgram, args);
  const [answers, seconds, cpu] = stdout.split(' ').map(Number);
  return { answers, rate: answers / seconds, cost: (cpu * 1e6) / answers };
}

async function contest(label, workload, servers, { name, goal, ...shape }) {
  const requests = workload.requests(shape);
  // V8 compiles the code for each kind of request only when it has seen some thousands.
  await load(servers.ours, requests, WARM_UP_MILLISECONDS);
  const costs = Object.fromEntries(Object.keys(servers).map((server) => [server, []]));
  const roundOf = (server) => async () => {
    const { rate, cost } = await load(servers[server], requests, ROUND_MILLISECONDS);
    costs[server].push(cost);
    return rate;
  };
  const { value, ratio } = await compare(
    Object.fromEntries(Object.keys(servers).map((server) => [server, roundOf(server)])),
    ROUNDS,
  );
  // The first round only warms up.
  for (const list of Object.values(costs)) list.shift();
  const rates = (peer) => `${Math.round(value('ours'))}/s against ${Math.round(value(peer))}/s`;
  const cheaper = median(costs.multi) < median(costs.single) ? costs.multi : costs.single;
  const saving = median(cheaper.map((cost, round) => cost / costs.ours[round]));
  const spent = `${microseconds(median(costs.ours))} against ${microseconds(median(cheaper))}`;
  row(`${label}, ${name}`, ratio('ours', 'single'), 'openssl ocsp', rates('single'), goal);
  row(
    '  against a process for each core',
    ratio('ours', 'multi'),
    'openssl ocsp -multi',
    rates('multi'),
    goal,
  );
  row('  for a second of server CPU', saving, 'the better of the two', spent, goal);
}

/** Revokes in this process what the server has just called good, and asks once more. */
async function checkRevocations(workload, server, options) {
  const authority = await CertificateAuthority.open(workload.dir, options);
  async function expectStatus(serial, tag, status) {
    const url = `http://127.0.0.1:${server.port}/ca/ocsp`;
    const response = await fetch(url, { method: 'POST', body: workload.question(serial) });
    // RFC 6960, 4.2.1: the status follows the serial number.
    if (!Buffer.from(await response.arrayBuffer()).includes(serial + tag, 'hex'))
      throw new Error(`The server did not say that ${serial} is ${status}.`);
  }
  const requests = workload.requests({ keptAlive: true });
  for (let checked = 0; checked < REVOCATIONS; ) {
    let loaded = true;
    const loading = load(server, requests, 1000).finally(() => {
      loaded = false;
    });
    for (; loaded && checked < REVOCATIONS; checked++) {
      const serial = workload.spare.pop();
      await expectStatus(serial, '80', 'good');
      await authority.revokeSerial(serial);
      await expectStatus(serial, 'a1', 'revoked');
    }
    await loading;
  }
  await authority.close();
  console.log(`  Each of ${REVOCATIONS} revocations under load was in the very next answer.`);
}

async function measure(label, workload, servers, shapes, options) {
  // certpath signs an answer for each certificate once, and repeats it while the store says the same.
  await load(servers.ours, workload.requests({ keptAlive: true }), ONE_PASS);
  for (const shape of shapes) await contest(label, workload, servers, shape);
  await checkRevocations(workload, servers.ours, options);
  await servers.ours.stop();
}

async function measureOnPostgres(workload, peers) {
  const postgres = await startPostgres();
  try {
    const database = await postgres.newDatabase();
    await moveToPostgres(workload.dir, database);
    const server = await startCertpath(workload, database);
    // The database's work counts as the server's. Its connections are open once the server is under load.
    await load(server, workload.requests({ keptAlive: true }), ROUND_MILLISECONDS);
    const backends = await sql(database, 'SELECT pid FROM pg_stat_activity WHERE pid <> pg_backend_pid()');
    const pids = () => [
      ...server.pids(),
      ...backends.map(({ pid }) => pid).filter((pid) => existsSync(`/proc/${pid}`)),
    ];
    await measure('PostgreSQL', workload, { ours: { ...server, pids }, ...peers }, SHAPES.slice(0, 1), {
      database,
    });
  } finally {
    await postgres.remove();
  }
}

export async function run() {
  console.log(`OCSP by POST about ${CERTIFICATES} certificates in turn, on ${CONNECTIONS} connections.`);
  console.log('openssl closes the connection after each answer, even where it is asked to keep it alive.');
  for (const [label, keyType] of [
    ['P-256', 'p256'],
    ['RSA-2048', 'rsa2048'],
  ]) {
    const workload = await newWorkload(keyType, CERTIFICATES);
    const peers = {
      single: await startOpenssl(workload),
      multi: await startOpenssl(workload, '-multi', availableParallelism()),
    };
    await measure(label, workload, { ours: await startCertpath(workload), ...peers }, SHAPES);
    if (keyType === 'p256') await measureOnPostgres(workload, peers);
    await Promise.all([peers.single.stop(), peers.multi.stop()]);
  }
}
