import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { Connection, storeError } from '../../../src/ca/store/sqlite/connection.ts';
import { openSqliteStore } from '../../../src/ca/store/sqlite/open.ts';
import { MIGRATIONS, migrate } from '../../../src/ca/store/sqlite/schema.ts';
import { bindOperations } from '../../../src/ca/store/store.ts';
import { root } from '../../pki/index.js';
import { fileOf, refusal } from '../world.js';
import { addIssuers, batch, certificate, storeContract } from './contract.js';

async function open(file, options) {
  const store = await openSqliteStore(file, options);
  onTestFinished(() => store.close());
  return store;
}

/** A store with one live and one revoked certificate, and a connection that goes round it. */
async function setUp() {
  const file = fileOf('');
  const store = await open(file, { create: true });
  await addIssuers(store);
  for (const serial of ['01', '02'])
    await store.recordBatch(batch([certificate(serial, { collisionKey: 'k' })]));
  const connection = new Connection(file, 1000);
  onTestFinished(() => connection.database.close());
  const direct = bindOperations(({ run }, args) => run(connection, ...args));
  return { file, store, connection, direct, database: connection.database };
}

describe('the contract', () => {
  storeContract(async () => {
    const file = fileOf('');
    return [await open(file, { create: true }), await open(file)];
  });
});

test('it has a write-ahead log, and syncs at each commit', async () => {
  const { database } = await setUp();
  expect(['journal_mode', 'synchronous'].map((name) => database.pragma(name, { simple: true }))).toEqual([
    'wal',
    2,
  ]);
});

test.each([
  [
    "INSERT INTO certificates (serial, issuer, kind, recorded_at, not_after, fields, names) VALUES ('01', '2', 1, 0, 0, '', '')",
    /UNIQUE.*serial/,
  ],
  [
    "INSERT INTO certificates (serial, issuer, kind, recorded_at, not_after, fields, names, collision_key) VALUES ('03', '2', 1, 0, 0, '', '', 'k')",
    /UNIQUE.*collision_key/,
  ],
  ["UPDATE certificates SET revoked = 0, revoked_at = NULL, reason = NULL WHERE serial = '01'", /final/],
  ["UPDATE certificates SET reason = 5 WHERE serial = '01'", /final/],
  ["UPDATE certificates SET reason = 1, revoked_at = 1001 WHERE serial = '01'", /final/],
  ["INSERT INTO compromised_keys VALUES ('a'); DELETE FROM compromised_keys", /final/],
  ['DELETE FROM certificates', /stays on record/],
  ['DELETE FROM audit', /append-only/],
  ["UPDATE audit SET actor = 'other'", /append-only/],
  ["REPLACE INTO audit VALUES (1, 0, 'other', 'init', NULL, '{}')", /append-only/],
])('the database itself refuses %s', async (sql, message) => {
  const { database } = await setUp();
  expect(() => database.exec(sql)).toThrow(message);
});

test('every statement of issuing, revoking, searching and OCSP seeks in an index, and sorts nothing', async () => {
  const { connection, database, direct } = await setUp();
  const spy = vi.spyOn(connection, 'all');
  const act = { actor: 'a', now: 1000, reason: 1 };
  await direct.recordBatch(batch([certificate('03', { collisionKey: 'k' })], { renews: '02' }));
  await direct.recordBatch(
    batch([certificate('04', { collisionKey: 'k' }), certificate('05')], { now: 3000 }),
  );
  await direct.recordBatch(batch([certificate('06', { der: root().der })], { renews: '04' }));
  await direct.revoke({ ...act, target: { serial: '04' } });
  await direct.revoke({ ...act, target: { family: 'ssl', names: [['dns', 'a.test']] } });
  const { revision } = await direct.crlContents('1');
  await direct.publishCrl({
    issuer: '1',
    revision,
    follows: 0n,
    number: 1n,
    thisUpdate: 0,
    nextUpdate: 0,
    der: Buffer.of(1),
    dropExpiredBefore: 0,
  });
  await direct.statuses('1', ['01']);
  for (const names of [undefined, ['a.test']]) await direct.search({ now: 0, limit: 5, names });
  for (const serial of [undefined, '01'])
    for (const newestFirst of [true, false]) await direct.audit({ limit: 1, serial, newestFirst });

  const statements = new Map(spy.mock.calls.map(([sql, ...values]) => [sql, values]));
  const planOf = (sql, values) =>
    database
      .prepare(`EXPLAIN QUERY PLAN ${sql}`)
      .all(...values)
      .map(({ detail }) => detail)
      .join('; ');
  expect(statements.size).toBeGreaterThan(25);
  for (const [sql, values] of statements) {
    const plan = planOf(sql, values);
    expect(plan, sql).not.toMatch(/SCAN (?!kinds)|TEMP B-TREE/);
    if (sql.startsWith('SELECT not_after, id'))
      expect(plan, sql).toMatch(
        /kind=\? AND revoked=\? AND not_after(=\? AND (row)?id<\?|>\? AND not_after<\?)\)/,
      );
  }
  expect(planOf('SELECT * FROM certificates WHERE subject = ?', [''])).toMatch(/SCAN certificates/);
});

test("a write waits for another's lock while the event loop and reads go on", async () => {
  const { store, database } = await setUp();
  database.exec('BEGIN IMMEDIATE');
  const writing = store.recordBatch(batch([certificate('03')]));
  expect(await Promise.race([writing, sleep(200, 'waiting')])).toBe('waiting');
  expect(await store.statuses('1', ['02', '03'])).toEqual(['good', 'unknown']);
  database.exec('COMMIT');
  expect(await writing).toMatchObject({ outcome: 'done' });
});

test('a full database is DISK_FULL, loses nothing, and works again with room', async () => {
  const { store, connection, direct, database, file } = await setUp();
  const large = batch([
    certificate('03', { collisionKey: 'k' }),
    certificate('04', { der: Buffer.alloc(100_000) }),
  ]);
  const record = () =>
    connection
      .transaction('BEGIN IMMEDIATE', () => direct.recordBatch(large))
      .catch((error) => storeError(error, file));
  database.pragma('max_page_count = 1');
  expect(await record()).toMatchObject(refusal('DISK_FULL', file));
  expect(await store.statuses('1', ['02', '03'])).toEqual(['good', 'unknown']);
  database.pragma('max_page_count = 100000');
  expect(await record()).toEqual({ outcome: 'done', superseded: [['02'], []] });
});

test('a migration keeps the records, is all or nothing, and shuts an older certpath out', async () => {
  const { store, database, file } = await setUp();
  const step = 'ALTER TABLE certificates ADD COLUMN note TEXT';
  expect(() => migrate(database, [...MIGRATIONS, step, 'nonsense'])).toThrow(/syntax/);
  await open(file);
  for (let times = 0; times < 2; times++) migrate(database, [...MIGRATIONS, step]);
  expect(database.prepare('SELECT serial FROM certificates WHERE note IS NULL').pluck().all()).toEqual([
    '01',
    '02',
  ]);
  const tooNew = refusal(
    'CA_TOO_NEW',
    `version ${MIGRATIONS.length + 1}, and this certpath knows up to ${MIGRATIONS.length}`,
  );
  await expect(open(file)).rejects.toMatchObject(tooNew);
  await expect(store.recordBatch(batch([certificate('03')]))).rejects.toMatchObject(tooNew);
});

test("another program's database is left alone", async () => {
  const file = fileOf('');
  new Connection(file, 0).database.exec('CREATE TABLE notes (text)').close();
  await expect(open(file, { create: true })).rejects.toMatchObject(refusal('CA_DAMAGED', /not the database/));
});
