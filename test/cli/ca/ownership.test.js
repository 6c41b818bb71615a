// Root runs a command in the folder of a service's user. Anybody else can own files only as themselves,
// so for them these tests check that nothing is given away.
import { execFileSync } from 'node:child_process';
import { chmodSync, lstatSync, mkdirSync, readdirSync, renameSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { open } from '../../ca/world.js';
import { scratchFolder } from '../../pki/index.js';
import { startPostgres } from '../../postgres/server.js';
import { commandsIn, withFreshCa } from './session.js';

const SELF = `${process.getuid()}:${process.getgid()}`;
const SERVICE = process.getuid() === 0 ? '65534:65533' : SELF;

const handOver = (path) => execFileSync('chown', ['-R', '-h', SERVICE, path]);

function ownerOf(path) {
  const { uid, gid } = lstatSync(path);
  return `${uid}:${gid}`;
}

const notOwnedBy = (owner, folder) =>
  readdirSync(folder, { recursive: true }).filter((name) => ownerOf(join(folder, name)) !== owner);

async function servicesCa() {
  const ca = await withFreshCa();
  handOver(ca.path('ca'));
  return ca;
}

test("init and backup give all that they make to the empty folder's owner", async () => {
  const ca = commandsIn(scratchFolder());
  for (const [folder, words] of Object.entries({ ca: 'init ca', copy: 'backup ca copy' })) {
    mkdirSync(ca.path(folder));
    handOver(ca.path(folder));
    await ca.ok(words);
    expect(readdirSync(ca.path(`${folder}/keys`))).toHaveLength(2);
    expect(notOwnedBy(SERVICE, ca.path(folder))).toEqual([]);
  }
});

test("a rotation's key, a CRL file, SQLite's log and the note of a move take the folder's owner", async () => {
  const postgres = await startPostgres();
  onTestFinished(() => postgres.remove());
  const ca = await servicesCa();
  const authority = await open(ca.path('ca'), {});
  const { keyFile } = await ca.json('rotate ca');
  await ca.ok('crl ca --out ca/all.crl');
  expect(readdirSync(ca.path('ca'))).toEqual(expect.arrayContaining(['ca.db-wal', 'ca.db-shm']));
  expect(notOwnedBy(SERVICE, ca.path('ca'))).toEqual([]);
  expect(lstatSync(keyFile).mode & 0o777).toBe(0o600);
  await authority.close();
  await ca.ok(['move', 'ca', '--database', await postgres.newDatabase()]);
  expect(ownerOf(ca.path('ca/moved.txt'))).toBe(SERVICE);
});

test('a rewritten CRL file keeps its owner and mode, behind a symbolic link too', async () => {
  const ca = await withFreshCa();
  await ca.ok('crl ca --out vpn.crl');
  handOver(ca.path('vpn.crl'));
  chmodSync(ca.path('vpn.crl'), 0o660);
  symlinkSync('vpn.crl', ca.path('link.crl'));
  for (const name of ['vpn.crl', 'link.crl']) {
    const before = ca.read('vpn.crl');
    await ca.ok(`crl ca --renew --out ${name}`);
    expect(ca.read('vpn.crl')).not.toBe(before);
    expect([ownerOf(ca.path('vpn.crl')), lstatSync(ca.path('vpn.crl')).mode & 0o777]).toEqual([
      SERVICE,
      0o660,
    ]);
  }
});

test("nothing behind a symbolic link in the CA's folder is given to the folder's owner", async () => {
  const ca = await withFreshCa();
  await ca.ok('crl ca --out outside.crl');
  renameSync(ca.path('ca/keys'), ca.path('outside'));
  symlinkSync('../outside', ca.path('ca/keys'));
  symlinkSync('../outside.crl', ca.path('ca/all.crl'));
  mkdirSync(ca.path('copy'));
  for (const folder of ['ca', 'copy']) handOver(ca.path(folder));
  for (const words of ['rotate ca', 'crl ca --out ca/all.crl', 'backup ca copy']) await ca.ok(words);
  for (const folder of ['outside', 'copy/keys']) {
    expect(readdirSync(ca.path(folder))).toHaveLength(3);
    expect(notOwnedBy(SELF, ca.path(folder))).toEqual([]);
  }
  expect(['outside', 'outside.crl', 'copy/ca.json'].map((name) => ownerOf(ca.path(name)))).toEqual([
    SELF,
    SELF,
    SERVICE,
  ]);
});
