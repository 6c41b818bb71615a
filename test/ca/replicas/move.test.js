import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import {
  copyFileSync,
  cpSync,
  existsSync,
  mkdirSync,
  readdirSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { basename, join } from 'node:path';
import { afterAll, expect, onTestFinished, test, vi } from 'vitest';
import { projectRoot } from '../../../scripts/run.js';
import { moveToPostgres } from '../../../src/ca/folder/move.ts';
import { Session } from '../../../src/ca/store/postgres/session.ts';
import { Connection } from '../../../src/ca/store/sqlite/connection.ts';
import { openSqliteStore } from '../../../src/ca/store/sqlite/open.ts';
import { TABLES } from '../../../src/ca/store/store.ts';
import { commandsIn, ENV, freshCa, PASSPHRASE, withFreshCa } from '../../cli/ca/session.js';
import { scratchFolder } from '../../pki/index.js';
import { startPostgres } from '../../postgres/server.js';
import { grant, token } from '../store/contract.js';
import {
  about,
  client,
  newFolder,
  newPath,
  ocspRequest,
  open,
  readCrl,
  refusal,
  serialOf,
  serialsOf,
  server,
  statusOf,
} from '../world.js';

const postgres = await startPostgres();
afterAll(() => postgres.remove());

const passphrase = () => PASSPHRASE;
const moved = refusal('CA_MOVED', /moved to PostgreSQL/);

function copyOf(dir) {
  const copy = newPath();
  cpSync(dir, copy, { recursive: true });
  return copy;
}

function tablesIn(dir) {
  const file = new Connection(join(dir, 'ca.db'), 1000);
  const tables = TABLES.map(({ name, columns }) =>
    file.all(`SELECT * FROM ${name} ORDER BY ${Object.keys(columns)}`),
  );
  file.database.close();
  return tables.map((rows) => JSON.stringify(rows));
}

/** A CA that is open on its file, with one good and one revoked certificate, and an empty database. */
async function setUp() {
  const dir = await freshCa();
  const ca = await open(dir, { passphrase });
  const [good, revoked] = await ca.certify('ssl', [server('a.test'), server('b.test')]);
  await ca.revokeSerial(serialOf(revoked));
  return { dir, ca, good, revoked, database: await postgres.newDatabase() };
}

async function killedMove(dir, database, words, nth) {
  const program = join(import.meta.dirname, 'programs', 'killed-move.js');
  const [, signal] = await once(
    spawn(process.execPath, [program, dir, database, words, nth], { stdio: 'inherit' }),
    'exit',
  );
  expect(signal).toBe('SIGKILL');
}

test('a move and a backup carry every row of every table there and back, and the CA goes on from there', async () => {
  const { dir, ca, good, revoked, database } = await setUp();
  const old = Array.from({ length: 1500 }, (_, n) => ({
    serialNumber: `${1000 + n}`,
    notAfter: new Date(Date.now() + 1e9),
    subject: `CN=\0\x01 é ${n}`,
    names: [['cn', `\x010\ud800 ${n}`]],
  }));
  await ca.importRecords(old, { crlNumber: 2n ** 100n });
  await ca.renew(serialOf((await ca.certify('ssl', [client('renewed')]))[0]));
  await ca.revokeSerial(serialOf(revoked), { reason: 'keyCompromise' });
  const { number } = readCrl(await ca.crl(), good.chain[0]);
  const store = await openSqliteStore(join(dir, 'ca.db'));
  await store.addGrant(grant('a'), token('hash'), { actor: 'a', now: 1 });
  await store.addSession('a', 'cookie', 2, 1);
  await store.close();
  const before = tablesIn(dir);
  expect(before).not.toContain('[]');

  expect((await moveToPostgres(dir, database)).copied).toMatchObject({ certificates: 1504, grants: 1 });
  const after = await open(dir, { passphrase, database });
  const { path } = await after.backup(newPath());
  expect(tablesIn(path)).toEqual(before);

  expect([await statusOf(after, good), await statusOf(after, revoked)]).toEqual(['good', 'revoked']);
  expect(serialsOf((await after.search({ name: '\x010\ud800 7' })).items)).toEqual(['1007']);
  const [successor] = await after.certify('ssl', [server('a.test')]);
  expect(successor.superseded).toEqual([serialOf(good)]);
  expect(readCrl(await after.crl(), good.chain[0])).toMatchObject({
    number: number + 1n,
    serials: [good, revoked].map(serialOf).sort(),
  });

  const restored = await postgres.newDatabase();
  await moveToPostgres(path, restored);
  const again = await open(path, { passphrase, database: restored });
  expect([await statusOf(again, good), await statusOf(again, revoked)]).toEqual(['good', 'revoked']);
});

test('afterwards the file answers nothing, to a process that has it open or to a new one', async () => {
  const { dir, ca, good, database } = await setUp();
  const request = ocspRequest(about(good));
  const store = await openSqliteStore(join(dir, 'ca.db'));
  onTestFinished(() => store.close());
  const reads = [
    () => ca.ocsp(request),
    () => ca.crl(),
    () => ca.get(serialOf(good)),
    () => ca.search(),
    () => ca.audit(),
    () => ca.backup(newPath()),
    () => store.grantOf(token('hash'), 0),
    () => store.crlContents('1'),
    () => store.statistics({ now: 0, edges: [] }),
  ];
  for (const read of reads) await read();
  await moveToPostgres(dir, database);
  for (const call of [
    ...reads,
    () => ca.certify('ssl', [client('x')]),
    () => store.endSession('x'),
    () => open(dir, {}),
  ])
    await expect(call(), String(call)).rejects.toMatchObject(moved);
  rmSync(join(dir, 'moved.txt'));
  await expect(open(dir, {})).rejects.toMatchObject(moved);
});

test('what is acknowledged while a move runs is in the database', async () => {
  const { dir, ca, database } = await setUp();
  const acknowledged = [];
  const writing = (async () => {
    for (let n = 0; n < 20_000; n++) acknowledged.push(...(await ca.certify('ssl', [server(`${n}.a.test`)])));
  })().catch((error) => error);
  await commandsIn(dir).ok(['move', dir, '--database', database]);
  expect(await writing).toMatchObject(moved);
  const after = await open(dir, { database });
  expect(acknowledged.length).toBeGreaterThan(0);
  for (const issued of acknowledged) expect(await after.get(serialOf(issued))).toBeDefined();
});

test.each([
  ['in the copy', 'INSERT INTO audit', 1, true],
  ['before the copy is committed', 'COMMIT', 1, true],
  ['before the file is shut', 'RENAME', 1, true],
  ['while the file is shut', 'CREATE TABLE move', 1, true],
  ['after the file is shut', 'pg_is_in_recovery', 2, false],
  ['before the last commit', 'COMMIT', 2, false],
])(
  'a move that is killed %s leaves no second CA, and the next one finishes it',
  async (_, words, nth, fileWorks) => {
    const { dir, ca, good, database } = await setUp();
    await killedMove(dir, database, words, nth);
    await expect(open(dir, { database })).rejects.toMatchObject(refusal('CA_NOT_FOUND', /certpath ca move/));
    const revoking = ca.revokeSerial(serialOf(good));
    if (fileWorks) await revoking;
    else await expect(revoking).rejects.toMatchObject(moved);
    for (let times = 0; times < 2; times++) await moveToPostgres(dir, database);
    expect(await statusOf(await open(dir, { passphrase, database }), good)).toBe(
      fileWorks ? 'revoked' : 'good',
    );
  },
);

test('a move overwrites no CA, nor the unfinished move of a folder that knows more', async () => {
  const { dir, ca, good, database } = await setUp();
  const { path: older } = await ca.backup(newPath());
  await ca.revokeSerial(serialOf(good));
  await killedMove(dir, database, 'COMMIT', 2);
  const stranger = await newFolder();
  await (await open(stranger)).certify(
    'ssl',
    Array.from({ length: 9 }, (_, n) => server(`${n}.a.test`)),
  );
  for (const message of [/unfinished move/, /holds a CA already/]) {
    for (const other of [older, stranger]) {
      await expect(moveToPostgres(other, database)).rejects.toMatchObject(refusal('CA_EXISTS', message));
      expect((await (await open(other, {})).search()).items).not.toEqual([]);
    }
    await moveToPostgres(dir, database);
  }
  await expect(moveToPostgres(dir, await postgres.newDatabase())).rejects.toMatchObject(
    refusal('CA_MOVED', /another database/),
  );
});

test('a copy that differs is not taken, and an empty file is not moved', async () => {
  const { dir, ca, good, database } = await setUp();
  const { query } = Session.prototype;
  const spy = vi.spyOn(Session.prototype, 'query').mockImplementation(function (text, values, manner) {
    if (text.startsWith('INSERT INTO certificates')) values[5][0]++;
    return query.call(this, text, values, manner);
  });
  await expect(moveToPostgres(dir, database)).rejects.toThrow(/certificates .* differs .* still in/);
  spy.mockRestore();
  expect(await statusOf(ca, good)).toBe('good');
  const emptied = await freshCa();
  writeFileSync(join(emptied, 'ca.db'), '');
  await expect(moveToPostgres(emptied, database)).rejects.toMatchObject(refusal('CA_DAMAGED', /empty/));
});

test("a folder opens only its own CA's database, and only when it has no records of its own", async () => {
  const { dir, ca, database } = await setUp();
  const { path: early } = await ca.backup(newPath());
  const sibling = await freshCa();
  await moveToPostgres(dir, database);
  const another = refusal('INVALID_CONFIGURATION', /another CA/);
  await expect(open(await newFolder(), { database })).rejects.toMatchObject(another);
  for (const name of readdirSync(join(sibling, 'keys'))) rmSync(join(sibling, 'keys', name));
  writeFileSync(join(sibling, 'keys', 'issuer-1-00000000.key'), '');
  await expect(open(sibling, { database })).rejects.toMatchObject(another);

  await expect(open(early, { database })).rejects.toMatchObject(
    refusal('INVALID_CONFIGURATION', /take ca.db out/),
  );
  rmSync(join(early, 'ca.db'));
  expect((await (await open(early, { database })).search()).items).toHaveLength(2);
  await expect(open(early, {})).rejects.toThrow(/PostgreSQL/);
});

test('after a rotation elsewhere, a replica names the key that it lacks, and issues once that is copied', async () => {
  const { dir, good, database } = await setUp();
  await moveToPostgres(dir, database);
  const copy = copyOf(dir);
  const [first, second] = [
    await open(dir, { passphrase, database }),
    await open(copy, { passphrase, database }),
  ];
  const { keyFile, certificate } = await first.rotate();
  const issue = () => second.certify('ssl', [server('c.test')]);
  await expect(issue()).rejects.toMatchObject(
    refusal('KEY_UNAVAILABLE', `${basename(keyFile)}.*Copy it from`),
  );
  expect(await statusOf(second, good)).toBe('good');
  expect(readCrl(await second.crl(), certificate).serials).toEqual([]);
  copyFileSync(keyFile, join(copy, 'keys', basename(keyFile)));
  const [issued] = await issue();
  expect([issued.chain[0].pem, await statusOf(first, issued)]).toEqual([certificate.pem, 'good']);
});

test('every command takes the database from a flag or the environment, and none shows its password', async () => {
  const { run, ok, json, refused, path } = await withFreshCa();
  const database = await postgres.newDatabase();
  const env = { ...ENV, CERTPATH_CA_DATABASE: database };
  const printed = [
    await refused('move ca'),
    await ok(`move ca --database ${database}`),
    await refused('list ca'),
  ];
  expect(printed).toEqual(
    [/--database/, /Moved 0 certificates/, /moved to PostgreSQL.*--database or CERTPATH_CA_DATABASE/].map(
      (pattern) => expect.stringMatching(pattern),
    ),
  );
  await ok(`issue ca SSLServer --dns a.test --database ${database}`);
  const [serial] = serialsOf((await json('list ca', { env })).items);
  const commands = [
    'templates ca',
    'list ca',
    'show ca',
    'audit ca',
    'crl ca',
    'backup ca copy',
    `renew ca ${serial} --out new`,
    `revoke ca --serial ${serial}`,
  ];
  printed.push(
    ...(await Promise.all(commands.slice(0, -1).map((words) => ok(`${words} --database ${database}`)))),
  );
  printed.push(await ok(`${commands.at(-1)} --database ${database}`));
  printed.push(await refused(`list ca --databse=${database}`), await refused(`list ${database}`));
  printed.push((await run(`list ca --json --database ${database}x`)).stdout);
  expect(printed.join()).not.toContain(postgres.password);

  expect(await refused('init second', { env })).toMatch(/holds a CA already/);
  expect(existsSync(path('second'))).toBe(false);
  env.CERTPATH_CA_DATABASE = await postgres.newDatabase();
  expect(await ok('init second', { env })).toMatch(/records are in postgres:/);
  expect(await ok('rotate second', { env })).toMatch(/Copy .*issuer-2-.* to each replica/);
});

test('a CA in PostgreSQL needs pg, and not better-sqlite3', async () => {
  const { dir, database } = await setUp();
  await moveToPostgres(dir, database);
  function without(missing) {
    const copy = scratchFolder();
    for (const name of ['dist', 'package.json', 'scripts/install'])
      cpSync(join(projectRoot, name), join(copy, name), { recursive: true });
    symlinkSync(join(projectRoot, 'build'), join(copy, 'build'));
    mkdirSync(join(copy, 'node_modules'));
    for (const name of readdirSync(join(projectRoot, 'node_modules')))
      if (name !== missing)
        symlinkSync(join(projectRoot, 'node_modules', name), join(copy, 'node_modules', name));
    // It is left open: idle connections must not keep a process alive.
    const script = `import { CertificateAuthority } from 'certpath/ca';
      await CertificateAuthority.open(${JSON.stringify(dir)}, ${JSON.stringify({ database, passphrase: PASSPHRASE })})
        .then((ca) => ca.certify('ssl', [{ template: 'SSLServer', dns: 'c.test' }]))
        .then(() => console.log('issued'), (error) => console.log(error.code, error.message));`;
    return spawnSync(process.execPath, ['--input-type=module', '-e', script], {
      cwd: copy,
      encoding: 'utf8',
      timeout: 60_000,
    });
  }
  expect(without('better-sqlite3')).toMatchObject({ status: 0, stdout: 'issued\n' });
  expect(without('pg').stdout).toMatch(/^DRIVER_UNAVAILABLE .*"npm install pg"/);
});
