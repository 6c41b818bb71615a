import { afterAll, describe, expect, test } from 'vitest';
import { Address } from '../../../src/ca/store/postgres/address.ts';
import { openPostgresStore } from '../../../src/ca/store/postgres/open.ts';
import { PATIENCE } from '../../../src/ca/store/postgres/session.ts';
import { startRelay } from '../../postgres/relay.js';
import { sql, startPostgres } from '../../postgres/server.js';
import { refusal } from '../world.js';
import { batch, certificate } from './contract.js';
import { open, sessionOn, setUp } from './postgres-world.js';

const postgres = await startPostgres();
afterAll(() => postgres.remove());

const issue = (store, serial) => store.recordBatch(batch([certificate(serial, { collisionKey: 'k' })]));
const isCommit = (text, link) => link.fromClient && text.includes('COMMIT\0');
const everyKind = (store, serial) => [
  store.statuses('1', ['02']),
  store.certificate('02'),
  store.crlContents('1'),
  store.statistics({ now: 0, edges: [] }),
  issue(store, serial),
];
const codesOf = async (calls) => new Set((await Promise.allSettled(calls)).map(({ reason }) => reason?.code));

async function behindRelay() {
  const { url, store: direct } = await setUp(postgres);
  const relay = await startRelay(url);
  const store = await open(relay.url);
  await Promise.all(everyKind(store, '03'));
  return { url, direct, relay, store };
}

test.each(['stop', 'kill'])(
  'after a %s of the server every call fails, and after a start all is there',
  async (end) => {
    const { store } = await setUp(postgres);
    await Promise.all(everyKind(store, '03'));
    await postgres[end]();
    expect(await codesOf(everyKind(store, '04'))).toEqual(new Set(['STORE_UNAVAILABLE']));
    await expect(issue(store, '04')).rejects.toThrow(/ECONNREFUSED.*Nothing was changed/);
    await postgres.start();
    expect(await codesOf(everyKind(store, '05'))).toEqual(new Set([undefined]));
    expect(await store.statuses('1', ['03', '04', '05'])).toEqual([
      { time: 1000, reason: 4 },
      'unknown',
      'good',
    ]);
  },
);

test('a connection that broke unnoticed costs no call', async () => {
  const { relay, store } = await behindRelay();
  relay.cutAll();
  expect(await codesOf(everyKind(store, '04'))).toEqual(new Set([undefined]));
});

test.each([
  ['its answer', false],
  ['the commit itself', true],
])('a write is made once, and acknowledged, when %s is lost', async (_, isLost) => {
  const { direct, relay, store } = await behindRelay();
  let commits = 0;
  relay.filter = (text, link) => {
    if (!isCommit(text, link) || commits++ > 0) return true;
    if (!isLost) link.send(text);
    link.cut();
    return false;
  };
  expect(await issue(store, '04')).toEqual({ outcome: 'done', superseded: [['03']] });
  expect(await direct.audit({ limit: 9, serial: '04' })).toMatchObject([{ action: 'issue' }]);
  expect(commits).toBe(isLost ? 3 : 2);
});

test('a process whose URL has come to lead to another CA uses none of it', async () => {
  const { url, relay, store } = await behindRelay();
  await sql(url, "UPDATE certpath.ca SET move = 'another'");
  const replaced = refusal('STORE_UNAVAILABLE', /replaced/);
  await expect(issue(store, '04')).rejects.toMatchObject(replaced);
  relay.cutAll();
  await expect(store.statuses('1', ['03'])).rejects.toMatchObject(replaced);
});

test('a process that stands still while it connects does not take that for silence', async () => {
  const relay = await startRelay(postgres.url());
  relay.filter = () => {
    relay.filter = () => true;
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, PATIENCE.connect + 100);
    return true;
  };
  const session = await sessionOn(relay.url);
  expect(await session.query('SELECT 1 AS one')).toEqual([{ one: 1 }]);
});

describe('silence', () => {
  async function ofTheServer({ relay, store }) {
    relay.filter = () => false;
    // If each waited out a limit of its own, they would outlast the test.
    const calls = Array.from({ length: 100 }, (_, n) => everyKind(store, `${100 + n}`)).flat();
    expect(await codesOf(calls)).toEqual(new Set(['STORE_UNAVAILABLE']));
    await expect(openPostgresStore(new Address(relay.url))).rejects.toMatchObject(
      refusal('STORE_UNAVAILABLE', /not answered/),
    );
    relay.filter = () => true;
    expect(await codesOf(everyKind(store, '04'))).toEqual(new Set([undefined]));
  }

  async function afterACommit({ direct, relay, store }) {
    relay.filter = (text, link) => {
      if (isCommit(text, link)) relay.filter = () => false;
      return true;
    };
    const [first, second] = await Promise.allSettled([issue(store, '04'), issue(store, '05')]);
    expect(first.reason).toMatchObject(refusal('STORE_UNAVAILABLE', /outcome is unknown/));
    expect(first.reason.message).not.toContain('Nothing was changed');
    expect(second.reason).toMatchObject(refusal('STORE_UNAVAILABLE', /Nothing was changed/));
    expect(await direct.statuses('1', ['04', '05'])).toEqual(['good', 'unknown']);
  }

  /** The server sees a client that has the lock, and has sent only `share` of its next statement. */
  const ofAReplica =
    (share) =>
    async ({ direct, relay, store }) => {
      let frozen;
      await new Promise((resolve) => {
        relay.filter = (text, link) => {
          if (!link.fromClient || !text.includes('INSERT INTO names')) return true;
          link.send(text.slice(0, text.length * share));
          relay.filter = () => false;
          resolve();
          return false;
        };
        relay.cutAll();
        frozen = issue(store, '04').catch((error) => error);
      });
      expect(await issue(direct, '05')).toEqual({ outcome: 'done', superseded: [['03']] });
      expect(await frozen).toMatchObject(refusal('STORE_UNAVAILABLE', /Nothing was changed/));
      expect(await direct.statuses('1', ['04'])).toEqual(['unknown']);
    };

  test('fails the calls that meet it, says what is unknown, and holds up no other replica', async () => {
    // Each waits out a time limit, so they run side by side.
    const cases = [ofTheServer, afterACommit, ofAReplica(0), ofAReplica(0.9)];
    const worlds = [];
    for (const _ of cases) worlds.push(await behindRelay());
    await Promise.all(cases.map((run, index) => run(worlds[index])));
  });
});
