import { setTimeout as sleep } from 'node:timers/promises';
import { inspect } from 'node:util';
import { afterAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { beginLocked } from '../../../src/ca/store/postgres/lock.ts';
import { MIGRATIONS } from '../../../src/ca/store/postgres/schema.ts';
import { Session } from '../../../src/ca/store/postgres/session.ts';
import { Connection } from '../../../src/ca/store/sqlite/connection.ts';
import { migrate } from '../../../src/ca/store/sqlite/schema.ts';
import { TABLES } from '../../../src/ca/store/store.ts';
import { startRelay } from '../../postgres/relay.js';
import { sql, startPostgres } from '../../postgres/server.js';
import { fileOf, refusal } from '../world.js';
import { batch, certificate, grant, storeContract, token } from './contract.js';
import { migrateTo, open, sessionOn, setUp } from './postgres-world.js';

const postgres = await startPostgres();
afterAll(() => postgres.remove());

const act = { actor: 'a', now: 1000, reason: 1 };

describe('the contract', () => {
  storeContract(async () => {
    const url = await migrateTo(await postgres.newDatabase());
    return [await open(url), await open(url)];
  });
});

test('the list of tables that moves and backups go by has every column of both schemas', async () => {
  const listed = Object.fromEntries(TABLES.map(({ name, columns }) => [name, Object.keys(columns).join()]));
  const byTable = (rows) => Object.fromEntries(rows.map(({ name, columns }) => [name, columns]));
  const { url } = await setUp(postgres);
  const inPostgres = await sql(
    url,
    `SELECT table_name AS name, string_agg(column_name, ',' ORDER BY ordinal_position) AS columns
     FROM information_schema.columns WHERE table_schema = 'certpath' AND table_name NOT IN ('ca', 'writers') GROUP BY 1`,
  );
  expect(byTable(inPostgres)).toEqual(listed);
  const file = new Connection(fileOf(''), 0);
  migrate(file.database);
  const inSqlite = file.all(
    `SELECT t.name, (SELECT group_concat(name) FROM pragma_table_info(t.name)) AS columns FROM sqlite_schema t WHERE type = 'table'`,
  );
  file.database.close();
  expect(byTable(inSqlite)).toEqual(listed);
});

test.each([
  ['off', 'on'],
  ['local', 'on'],
  ['remote_apply', 'remote_apply'],
])('where synchronous_commit is %s, it commits with %s', async (given, used) => {
  const session = await sessionOn(`${postgres.url()}?options=-c%20synchronous_commit%3D${given}`);
  expect(await session.query('SHOW synchronous_commit')).toEqual([{ synchronous_commit: used }]);
});

test('the database itself guards the records', async () => {
  const { url, store } = await setUp(postgres);
  await store.addGrant(grant('a'), token('a'), act);
  await store.revokeGrant('a', act);
  const session = await sessionOn(url);
  const insert = (
    serial,
    key,
  ) => `INSERT INTO certificates (id, serial, issuer, kind, recorded_at, not_after, revoked, fields, names, collision_key)
    VALUES (9, '${serial}', '2', 1, 0, 0, 0, '', '', '${key}')`;
  for (const [statement, message] of [
    [insert('01', 'other'), /unique.*serial/],
    [insert('03', 'k'), /unique.*collision_key/],
    ["UPDATE certificates SET revoked = 0, revoked_at = NULL, reason = NULL WHERE serial = '01'", /final/],
    ["UPDATE certificates SET reason = 5 WHERE serial = '01'", /final/],
    ["UPDATE certificates SET reason = 1, revoked_at = 1001 WHERE serial = '01'", /final/],
    ['DELETE FROM compromised_keys', /final/],
    ['UPDATE grants SET revoked_at = NULL', /final/],
    ['DELETE FROM certificates', /stays on record/],
    ['TRUNCATE certificates', /stays on record/],
    ['DELETE FROM grants', /stays on record/],
    ['DELETE FROM audit', /append-only/],
    ['TRUNCATE audit', /append-only/],
    ["UPDATE audit SET actor = 'other'", /append-only/],
  ])
    await expect(session.query(statement), statement).rejects.toThrow(message);
});

test('no statement of issuing, revoking, searching or OCSP reads more than a few of many rows', async () => {
  const { url, store } = await setUp(postgres);
  const many = Array.from({ length: 5000 }, (_, n) =>
    certificate(`${10_000 + n}`, {
      collisionKey: `k${n}`,
      names: [
        ['dns', `${n}.test`],
        ['role', 'web'],
      ],
    }),
  );
  await store.recordBatch(batch(many));
  const spy = vi.spyOn(Session.prototype, 'query');
  await store.recordBatch(batch([certificate('03', { collisionKey: 'k' })], { renews: '02' }));
  await store.revoke({
    ...act,
    target: {
      family: 'ssl',
      names: [
        ['role', 'web'],
        ['dns', '7.test'],
      ],
    },
  });
  await store.statuses('1', ['01', '03']);
  for (const names of [undefined, ['web']])
    for (const after of [undefined, [2000, 2500]]) await store.search({ now: 0, limit: 5, names, after });
  for (const serial of [undefined, '01'])
    for (const newestFirst of [true, false]) await store.audit({ limit: 1, serial, newestFirst });
  const statements = spy.mock.calls.filter(([text]) => /^\s*(SELECT|UPDATE|DELETE)/.test(text));
  spy.mockRestore();
  expect(statements.length).toBeGreaterThan(20);

  const session = await sessionOn(url);
  const mostRows = (node) =>
    Math.max(
      (node['Actual Rows'] + (node['Rows Removed by Filter'] ?? 0)) * node['Actual Loops'],
      ...(node.Plans ?? []).map(mostRows),
    );
  async function rowsRead(text, values) {
    // The statement that revokes is for certificates that are revoked by now, so it is given others.
    const given = text.startsWith('UPDATE certificates t') ? [[99], [1], [1], [1]] : values;
    await session.query('BEGIN');
    const [row] = await session.query(`EXPLAIN (ANALYZE, FORMAT JSON) ${text}`, given);
    await session.query('ROLLBACK');
    return mostRows(JSON.parse(row['QUERY PLAN'])[0].Plan);
  }
  for (const statistics of ['SELECT 1', 'ANALYZE']) {
    await session.query(statistics);
    for (const [text, values] of statements) expect(await rowsRead(text, values), text).toBeLessThan(300);
  }
  expect(await rowsRead("SELECT * FROM certificates WHERE subject = ''")).toBeGreaterThan(5000);
});

test('reads go on while many writes wait for the lock', async () => {
  const { url, store } = await setUp(postgres);
  const holder = await sessionOn(url);
  await beginLocked(holder);
  const writing = Promise.all(
    Array.from({ length: 50 }, (_, n) => store.recordBatch(batch([certificate(`${10 + n}`)]))),
  );
  expect(await Promise.race([writing, sleep(200, 'waiting')])).toBe('waiting');
  expect(await store.statuses('1', ['02', '10'])).toEqual(['good', 'unknown']);
  expect(await store.search({ now: 0, limit: 9 })).toHaveLength(2);
  await holder.query('COMMIT');
  await writing;
  expect(await store.statistics({ now: 0, edges: [] })).toMatchObject({ valid: 51 });
});

test('callers of statuses share a query, but never one that began before they called', async () => {
  const { url, store } = await setUp(postgres);
  const relay = await startRelay(url);
  const replica = await open(relay.url);
  await replica.statuses('1', ['02']);
  let answers = 0;
  let early;
  const release = await new Promise((resolve) => {
    relay.filter = (text, link) => {
      if (link.fromClient || !text.includes('SELECT ') || ++answers > 1) return true;
      resolve(() => link.send(text));
      return false;
    };
    early = replica.statuses('1', ['02']);
  });
  await store.revoke({ ...act, target: { serial: '02' } });
  const late = Promise.all([
    replica.statuses('1', ['02']),
    replica.statuses('2', ['02']),
    replica.statuses('1', ['01', '03']),
  ]);
  release();
  expect(await early).toEqual(['good']);
  expect(await late).toEqual([
    [{ time: 1000, reason: 1 }],
    ['unknown'],
    [{ time: 1000, reason: 4 }, 'unknown'],
  ]);
  expect(answers).toBe(2);
});

test('a migration keeps the records, is all or nothing, runs once in a race, and shuts an older certpath out', async () => {
  const { url, store } = await setUp(postgres);
  const step = 'ALTER TABLE certificates ADD COLUMN note text';
  await expect(migrateTo(url, [...MIGRATIONS, step, 'nonsense'])).rejects.toThrow(/syntax/);
  await open(url);
  await Promise.all([1, 2, 3].map(() => migrateTo(url, [...MIGRATIONS, step])));
  expect(await sql(url, 'SELECT serial FROM certpath.certificates WHERE note IS NULL')).toHaveLength(2);
  const tooNew = refusal(
    'CA_TOO_NEW',
    `version ${MIGRATIONS.length + 1}, and this certpath knows up to ${MIGRATIONS.length}`,
  );
  await expect(open(url)).rejects.toMatchObject(tooNew);
  await expect(store.recordBatch(batch([certificate('03')]))).rejects.toMatchObject(tooNew);
});

test('a user needs no more than a schema of their own, and the tables of others are left alone', async () => {
  const url = await postgres.newDatabase();
  await sql(
    url,
    "CREATE USER modest PASSWORD 'p@ss/w:rd'; CREATE SCHEMA certpath AUTHORIZATION modest; CREATE TABLE public.audit (mine text)",
  );
  const own = url.replace(/\/\/.*@/, `//modest:${encodeURIComponent('p@ss/w:rd')}@`);
  const store = await open(await migrateTo(own));
  await store.addGrant(grant('a'), token('a'), act);
  expect([(await store.audit({ limit: 9 })).length, await sql(url, 'SELECT * FROM public.audit')]).toEqual([
    1,
    [],
  ]);
});

test('it refuses a hot standby', async () => {
  const primary = await startPostgres();
  onTestFinished(() => primary.remove());
  const { url } = await setUp(primary);
  const standby = await primary.standby();
  onTestFinished(() => standby.remove());
  await expect(open(url.replace(`:${primary.port}/`, `:${standby.port}/`))).rejects.toMatchObject(
    refusal('STORE_UNAVAILABLE', /standby.*primary/),
  );
});

test('it says why a database will not do, and never shows the password', async () => {
  const foreign = await postgres.newDatabase();
  await sql(foreign, 'CREATE SCHEMA certpath; CREATE TABLE certpath.notes (text text)');
  const withPassword = (password) => postgres.url().replace(postgres.password, password);
  for (const [url, expected] of [
    [postgres.url(), refusal('CA_NOT_FOUND', /certpath ca move/)],
    [foreign, refusal('CA_DAMAGED', /not a CA's/)],
    [
      await postgres.newDatabase("ENCODING 'LATIN1' TEMPLATE template0"),
      refusal('STORE_UNAVAILABLE', /LATIN1/),
    ],
    [postgres.url('absent'), refusal('STORE_UNAVAILABLE', /"absent" does not exist/)],
    [withPassword(`${postgres.password}x`), refusal('STORE_UNAVAILABLE', /password authentication failed/)],
    [`${postgres.url()}?sslmode=verify-full`, refusal('STORE_UNAVAILABLE', /does not support SSL/)],
    [`${postgres.url()}?sslrootcert=${fileOf('')}.absent`, refusal('STORE_UNAVAILABLE', /ENOENT/)],
    ...['1/', '1?', '1#', 'a/'].map((start) => [
      withPassword(start + postgres.password),
      refusal('INVALID_OPTION', /Percent-encode/),
    ]),
    [postgres.url().replace('postgres:', 'mysql:'), refusal('INVALID_OPTION')],
    ['', refusal('INVALID_OPTION')],
    [{ password: postgres.password }, refusal('INVALID_OPTION')],
  ]) {
    const error = await open(url).catch((thrown) => thrown);
    expect(error).toMatchObject(expected);
    expect(inspect(error, { depth: 9, showHidden: true })).not.toContain(postgres.password);
  }
});
