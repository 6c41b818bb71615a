// Two `serve` processes on one database, judged by what their clients were told.
import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Crl } from 'certpath';
import { afterAll, expect, onTestFinished, test } from 'vitest';
import { commandsIn, ENV, freshCa, PASSPHRASE } from '../../cli/ca/session.js';
import { startPostgres } from '../../postgres/server.js';
import { send, spawnService } from '../service/world.js';
import { about, newPath, ocspRequest, open, readCrl, server, statusOf } from '../world.js';

const postgres = await startPostgres();
afterAll(() => postgres.remove());

const CONTESTED = ['a.test', 'b.test', 'c.test'];
const CLIENTS = 6;

/** A request that got no answer, or a 503. Only a replica that was killed, or a database that was down, excuses it. */
class Outage extends Error {}

class Clients {
  /** Serial numbers, by what was acknowledged of them. */
  issued = new Set();
  revoked = new Set();
  /** How often a revocation on one replica has been looked for on the other. */
  crossChecks = 0;
  disrupted = false;
  disruptions = 0;
  #lastCrl = { number: 0n };
  #count = 0;
  #running = true;
  #loops;

  constructor(replicas, token, root) {
    Object.assign(this, { replicas, token, root });
  }

  async #answer(request) {
    const [wasDisrupted, disruptions] = [this.disrupted, this.disruptions];
    const answer = await request().catch((error) => ({ text: error.message }));
    if (answer.status === 200) return answer;
    const excused = wasDisrupted || disruptions !== this.disruptions;
    if (excused && [undefined, 503].includes(answer.status)) throw new Outage();
    throw new Error(`Unexpected answer ${answer.status}: ${answer.text}`);
  }

  async #post(place, path, json) {
    return (await this.#answer(() => this.replicas[place].call(path, { token: this.token, json }))).json;
  }

  async #public(place, path, options) {
    return (await this.#answer(() => send(this.replicas[place].publicUrl + path, options))).bytes;
  }

  async issue(place, ...names) {
    const requests = names.map((name) => server(name));
    const { keys, chain, serialNumbers, superseded } = await this.#post(
      place,
      '/ca/template/ssl/certifyJSON',
      { requests },
    );
    for (const serial of serialNumbers) this.issued.add(serial);
    for (const serial of superseded.flat()) this.revoked.add(serial);
    const issuer = {
      pem: [chain]
        .flat()
        .join('')
        .split(/(?=-----BEGIN)/)[0],
    };
    return {
      serial: serialNumbers[0],
      certificate: { pem: keys[0][0] },
      chain: [issuer, { pem: this.root }],
    };
  }

  async revoke(place, name) {
    const { revoked } = await this.#post(place, '/ca/template/ssl/revokeJSON', { dns: name });
    for (const { serialNumber } of revoked) this.revoked.add(serialNumber);
  }

  ocspStatus(place, issued) {
    const headers = { 'content-type': 'application/ocsp-request' };
    return statusOf(
      { ocsp: (body) => this.#public(place, '/ca/ocsp', { body, headers }) },
      issued,
      '-no_nonce',
    );
  }

  /** It must list all that was revoked before it was asked for, and be the last one again or have a higher number. */
  async checkCrl(place, issuer) {
    const [due, last] = [[...this.revoked], this.#lastCrl];
    const crl = new Crl(await this.#public(place, '/ca/crl'));
    const { number, serials } = readCrl(crl, issuer);
    expect(due.filter((serial) => !serials.includes(serial))).toEqual([]);
    if (crl.pem !== last.pem) expect(number).toBeGreaterThan(last.number);
    this.#lastCrl = { number, pem: crl.pem };
  }

  async #churn(n) {
    const name = CONTESTED[n % CONTESTED.length];
    if (n % 5 === 0) await this.revoke(n % 2, name);
    else if (n % 7 === 0) await this.#public(n % 2, '/ca/crl');
    else await this.issue(n % 2, name, `${n}.once.test`);
  }

  async #crossCheck(n) {
    const [here, there] = this.crossChecks % 2 === 0 ? [0, 1] : [1, 0];
    const issued = await this.issue(here, `${n}.watched.test`);
    // The other replica now has a signed "good" in its cache.
    expect(await this.ocspStatus(there, issued)).toBe('good');
    await this.revoke(here, `${n}.watched.test`);
    expect(await this.ocspStatus(there, issued)).toBe('revoked');
    for (const place of [there, here]) await this.checkCrl(place, issued.chain[0]);
    this.crossChecks++;
  }

  start() {
    const loop = async (step) => {
      while (this.#running) {
        await step.call(this, ++this.#count).catch((error) => {
          if (!(error instanceof Outage)) throw error;
          return sleep(20);
        });
      }
    };
    this.#loops = Promise.all([this.#crossCheck, ...Array(CLIENTS).fill(this.#churn)].map(loop));
    this.#loops.catch(() => {});
  }

  async until(isReached) {
    while (!isReached()) await Promise.race([sleep(10), this.#loops]);
  }

  /** Two rounds show each replica with the other's revocation. */
  progress(rounds) {
    const [issued, crossChecks] = [this.issued.size + 30 * rounds, this.crossChecks + rounds];
    return this.until(() => this.issued.size >= issued && this.crossChecks >= crossChecks);
  }

  async through(disruption) {
    this.disrupted = true;
    this.disruptions++;
    await disruption();
    // Requests that began before the end may still fail those that have queued behind them.
    await this.progress(1);
    this.disrupted = false;
    await this.progress(2);
  }

  stop() {
    this.#running = false;
    return this.#loops;
  }
}

async function everyItem(page) {
  const items = [];
  for (let after, first = true; first || after; first = false) {
    const found = await page({ limit: 1000, after });
    items.push(...found.items);
    after = found.next;
  }
  return items;
}

test('two replicas under load lose nothing and contradict nothing, when one is killed and the database restarted', async () => {
  const database = await postgres.newDatabase();
  const dirs = [await freshCa(), newPath()];
  const env = { CERTPATH_CA_DATABASE: database, CERTPATH_CA_PASSPHRASE: PASSPHRASE };
  const command = (...args) => commandsIn(dirs[0]).ok(args, { env: { ...ENV, ...env } });
  await command('move', '.');
  const token = (await command('token', 'create', '.', '--role', 'admin')).trim();
  cpSync(...dirs, { recursive: true });
  const replicas = await Promise.all(dirs.map((dir) => spawnService(dir, [], env)));
  const clients = new Clients(replicas, token, readFileSync(join(dirs[0], 'root.pem'), 'utf8'));
  const witness = await clients.issue(0, 'witness.test');
  const question = ocspRequest(['-no_nonce', ...about(witness)]);
  for (const place of [0, 1]) expect(await clients.ocspStatus(place, witness)).toBe('good');

  async function expectOnly503({ call, publicUrl }) {
    const answers = await Promise.all([
      send(`${publicUrl}/ca/ocsp`, {
        body: question,
        headers: { 'content-type': 'application/ocsp-request' },
      }),
      send(`${publicUrl}/ca/ocsp/${encodeURIComponent(question.toString('base64'))}`),
      ...['crl', 'crl/root', 'chain.pem'].map((path) => send(`${publicUrl}/ca/${path}`)),
      ...['health', 'certificates', `certificates/${witness.serial}`].map((path) =>
        call(`/ca/${path}`, { token }),
      ),
      call('/ca/verify', { token, json: { chain: witness.certificate.pem } }),
      call('/ca/template/ssl/certifyJSON', { token, json: { requests: [server('witness.test')] } }),
      call('/ca/template/ssl/revokeJSON', { token, json: { dns: 'witness.test' } }),
    ]);
    expect(answers.map(({ status }) => status)).toEqual(answers.map(() => 503));
  }

  clients.start();
  onTestFinished(() => clients.stop().catch(() => {}));
  await clients.progress(2);
  await clients.through(async () => {
    replicas[0].child.kill('SIGKILL');
    await replicas[0].exited;
    const issued = clients.issued.size + 20;
    await clients.until(() => clients.issued.size >= issued);
    replicas[0] = await spawnService(dirs[0], [], env);
  });
  for (const end of ['kill', 'stop']) {
    await clients.through(async () => {
      await postgres[end]();
      await Promise.all(replicas.map(expectOnly503));
      await postgres.start();
    });
  }
  await clients.stop();

  expect(replicas.map(({ child }) => child.exitCode)).toEqual([null, null]);
  for (const place of [0, 1]) {
    expect(await clients.ocspStatus(place, witness)).toBe('good');
    await clients.checkCrl(place, witness.chain[0]);
    expect(replicas[place].output.stderr).toContain('STORE_UNAVAILABLE');
    expect(replicas[place].output.stderr).not.toContain(postgres.password);
  }
  const ca = await open(dirs[0], { database });
  const records = await everyItem((paging) => ca.search(paging));
  const statuses = new Map(records.map(({ serialNumber, status }) => [serialNumber, status]));
  expect([...clients.issued].filter((serial) => !statuses.has(serial))).toEqual([]);
  expect(clients.revoked.size).toBeGreaterThan(50);
  expect([...clients.revoked].filter((serial) => statuses.get(serial) !== 'revoked')).toEqual([]);

  // The log is in the order of the commits, so it shows that no two collided at any moment.
  const live = new Map();
  const log = await everyItem((paging) => ca.audit(paging));
  for (const { action, serialNumber, details } of log) {
    if (action === 'revoke') expect(live.delete(serialNumber)).toBe(true);
    if (action !== 'issue') continue;
    const identity = details.family === 'ssl' ? String(details.names) : serialNumber;
    expect([...live.values()]).not.toContain(identity);
    live.set(serialNumber, identity);
  }
  const valid = records.filter(({ status }) => status === 'valid');
  expect([...live.keys()].sort()).toEqual(valid.map(({ serialNumber }) => serialNumber).sort());
}, 300_000);
