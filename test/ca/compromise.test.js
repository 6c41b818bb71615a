// A stolen key, and revoking by name, on both databases.
import { createPublicKey, ECDH, X509Certificate } from 'node:crypto';
import { join } from 'node:path';
import Database from 'better-sqlite3';
import { afterAll, describe, expect, test } from 'vitest';
import { moveToPostgres } from '../../src/ca/folder/move.ts';
import { der, distinguishedName, generateKey, leaf, root } from '../pki/index.js';
import { signed } from '../pki/signature.js';
import { sql, startPostgres } from '../postgres/server.js';
import {
  about,
  askOcsp,
  client,
  newFolder,
  newPath,
  open,
  passphrase,
  readCrl,
  refusal,
  serialOf,
  serialsOf,
  server,
  travel,
  verifyErrors,
} from './world.js';

const postgres = await startPostgres();
afterAll(() => postgres.remove());

const STOLEN = { reason: 'keyCompromise' };
const barred = (index = 0) => ({ code: 'KEY_COMPROMISED', index, field: 'csr' });
const csrOf = (key, spki = key.spki) =>
  signed(key, {}, () => der.sequence(der.integer(0), distinguishedName('asked'), spki, der.explicit(0)));
const user = (email, more) => ({ template: 'OpenVPNClient', email, ...more });
const validIn = async (ca) => serialsOf((await ca.search({ status: 'valid' })).items).sort();
const sorted = (...issued) => issued.map(serialOf).sort();
const inAYear = () => new Date(Date.now() + 365 * 86_400_000);

const old = root();
const existing = { certificate: old.pem, key: old.keyPem };
let lastSerial = 100;
function oldRecord(key, more) {
  const serial = ++lastSerial;
  const certificate = leaf(old, { key, serial }).pem;
  return { serialNumber: serial.toString(16).toUpperCase(), notAfter: inAYear(), certificate, ...more };
}
const lost = () => ({ revokedAt: new Date('2020-01-01'), ...STOLEN });

describe.each(['SQLite', 'PostgreSQL'])('in %s', (kind) => {
  async function setUp(options) {
    const dir = await newFolder(options);
    const database = kind === 'PostgreSQL' ? await postgres.newDatabase() : undefined;
    if (database) await moveToPostgres(dir, database);
    const reopen = () => open(dir, { passphrase, database });
    return { dir, database, reopen, ca: await reopen() };
  }

  test("a renewal with another's CSR does not drag that key into its own compromise", async () => {
    const { ca } = await setUp();
    const csr = csrOf(generateKey());
    const [victim, rogue] = await ca.certify('vpn', [user('a@a.test', { csr }), user('b@a.test')]);
    const renewal = await ca.renew(serialOf(rogue), { csr });
    expect(serialsOf(await ca.revokeSerial(serialOf(rogue), STOLEN))).toEqual([rogue, renewal].map(serialOf));
    expect(await validIn(ca)).toEqual(sorted(victim));
    await ca.renew(serialOf(victim), { csr });
  });

  test('a compromise follows a supersession, keeps its date, and ends the renewals and the grant', async () => {
    const { ca } = await setUp();
    const [first, other] = await ca.certify('vpn', [user('a@a.test'), user('b@a.test')]);
    const grant = await ca.grantCertificate(serialOf(first), { role: 'admin' });
    const second = await ca.renew(serialOf(first));
    const third = await ca.renew(serialOf(second));
    const { revokedAt } = await ca.get(serialOf(first));
    await ca.crl();
    expect((await askOcsp(ca, about(first), first.chain)).text).toContain('Reason: superseded');
    travel(1);

    const line = [first, second, third].map(serialOf);
    expect(serialsOf(await ca.revokeSerial(line[0], { ...STOLEN, dryRun: true }))).toEqual(line);
    expect(await ca.grants()).toMatchObject([{ status: 'valid' }]);
    expect(serialsOf(await ca.revokeSerial(line[0], STOLEN))).toEqual(line);
    expect(await ca.get(line[0])).toMatchObject({ revokedAt, ...STOLEN });
    const now = new Date(Math.floor(Date.now() / 1000) * 1000);
    expect(await ca.grants()).toMatchObject([{ id: grant.id, status: 'revoked', revokedAt: now }]);
    const crls = [await ca.crl(), await ca.crl('root')];
    const { text, serials } = readCrl(crls[0], first.chain[0]);
    expect(serials).toEqual(line.toSorted());
    expect(text.match(/Key Compromise/g)).toHaveLength(3);
    expect(new Date(new RegExp(`${line[0]}\\s+Revocation Date: (.*)`).exec(text)[1])).toEqual(revokedAt);
    expect([third, other].map((issued) => verifyErrors(issued, { crls }))).toEqual([[23], []]);
    expect((await ca.audit({ newestFirst: true, limit: 4 })).items.toReversed()).toMatchObject([
      { action: 'revokeGrant' },
      { serialNumber: line[0], details: { ...STOLEN, was: 'superseded' } },
      { serialNumber: line[1], details: { through: 'renewal', compromised: line[0] } },
      { serialNumber: line[2], details: { through: 'renewal', compromised: line[0] } },
    ]);
    expect(await ca.revokeSerial(line[0], STOLEN)).toEqual([]);
    travel(-1);
    expect((await askOcsp(ca, about(first), first.chain)).text).toContain('Reason: keyCompromise');
  });

  test('it goes from an expired certificate to all with its key and their renewals, and not backwards', async () => {
    const { ca } = await setUp();
    const csr = csrOf(generateKey('p256'));
    const [parent] = await ca.certify('ssl', [client('a')]);
    const stolen = await ca.renew(serialOf(parent), { csr });
    travel(300);
    const sibling = await ca.renew(serialOf(parent));
    const renewal = await ca.renew(serialOf(stolen));
    const [twin] = await ca.certify('vpn', [user('t@a.test', { csr })]);
    const twinRenewal = await ca.renew(serialOf(twin));
    travel(100);
    const mayRevoke = ({ family }) => family === 'ssl';
    await expect(ca.revokeSerial(serialOf(stolen), { ...STOLEN, mayRevoke })).rejects.toMatchObject(
      refusal('REVOCATION_FORBIDDEN', /same key/),
    );
    expect(await validIn(ca)).toEqual(sorted(sibling, renewal, twinRenewal));
    await ca.revokeSerial(serialOf(stolen), STOLEN);
    expect(await validIn(ca)).toEqual(sorted(sibling));
    expect((await ca.get(serialOf(parent))).status).toBe('expired');
  });

  test('by name, it reaches what was revoked for another reason', async () => {
    const { ca } = await setUp();
    const csr = csrOf(generateKey('p256'));
    await ca.certify('ssl', [server('a.test', { csr })]);
    await ca.revoke('ssl', { dns: 'a.test' });
    expect(await ca.revoke('ssl', { dns: 'a.test' }, STOLEN)).toMatchObject([STOLEN]);
    await expect(ca.certify('ssl', [server('b.test', { csr })])).rejects.toMatchObject(barred());
  });

  test('its key is refused in a batch and a renewal, also when the compromise comes after the signing', async () => {
    const { ca, reopen } = await setUp();
    const csr = csrOf(generateKey('ed25519'));
    const [stolen, other] = await ca.certify('ssl', [client('a', { csr }), server('b.test')]);
    const elsewhere = await reopen();
    // It is asked about the collision, between the signing and the storing.
    const mayRevoke = () => elsewhere.revokeSerial(serialOf(stolen), STOLEN).then(() => true);
    const batch = [server('b.test'), client('c', { csr })];
    await expect(ca.certify('ssl', batch, { mayRevoke })).rejects.toMatchObject(barred(1));
    await expect(ca.renew(serialOf(other), { csr })).rejects.toMatchObject(barred());
    expect(await validIn(ca)).toEqual(sorted(other));
  });

  test('no renewal that races with it survives', async () => {
    const { ca, reopen } = await setUp();
    const thief = await reopen();
    const [first] = await ca.certify('ssl', [client('a')]);
    let latest = await thief.renew(serialOf(first));
    // This one comes between the look at what to revoke and the change.
    const slipped = [];
    const mayRevoke = async () => {
      if (slipped.length === 0) slipped.push(await thief.renew(serialOf(latest)));
      return true;
    };
    const [second] = await ca.certify('ssl', [client('b')]);
    expect(await ca.revokeSerial(serialOf(first), { ...STOLEN, mayRevoke })).toHaveLength(3);

    latest = await thief.renew(serialOf(second));
    const renewing = (async () => {
      for (let times = 0; times < 500; times++) latest = await thief.renew(serialOf(latest));
    })().catch(({ code }) => code);
    await ca.revokeSerial(serialOf(second), STOLEN);
    expect([undefined, 'NOT_RENEWABLE']).toContain(await renewing);
    expect(await validIn(ca)).toEqual([]);
  });

  test('a key that was imported as compromised is refused, however either side encodes it', async () => {
    const { ca } = await setUp({ existing });
    const [ec, hybrid, rsa, late] = ['p256', 'p256', 'rsa', 'p256'].map((type) => generateKey(type));
    const withPoint = (key, form) => {
      const point = ECDH.convertKey(key.spki.subarray(-65), 'prime256v1', undefined, undefined, form);
      return { ...key, spki: der.sequence(key.spki.subarray(2, 23), der.bitString(point)) };
    };
    const pair = rsa.publicKey.export({ type: 'pkcs1', format: 'der' });
    const pss = der.sequence(der.sequence(der.oid('1.2.840.113549.1.1.10')), der.bitString(pair));
    const indefinite = Buffer.concat([Buffer.of(0x30, 0x80), pair.subarray(4), Buffer.of(0, 0)]);
    const ber = der.sequence(rsa.spki.subarray(4, 19), der.bitString(indefinite));
    expect(createPublicKey({ key: ber, type: 'spki', format: 'der' }).equals(rsa.publicKey)).toBe(true);
    const keys = [withPoint(ec, 'compressed'), withPoint(hybrid, 'hybrid'), { ...rsa, spki: pss }];
    const completed = oldRecord(late, lost());
    const notAfter = new Date(new X509Certificate(completed.certificate).validTo);
    await ca.importRecords([
      ...keys.map((key) => oldRecord(key, lost())),
      { ...completed, notAfter, certificate: undefined },
    ]);
    await ca.importRecords([completed]);
    for (const csr of [...[ec, hybrid, rsa, late].map((key) => csrOf(key)), csrOf(rsa, ber)])
      await expect(ca.certify('ssl', [client('a', { csr })])).rejects.toMatchObject(barred());
  });

  test('a later import brings a compromise, after which no certificate with that key is renewed', async () => {
    const { ca } = await setUp({ existing });
    const key = generateKey('p256');
    const record = oldRecord(key, { revokedAt: new Date('2019-01-01'), reason: 'superseded' });
    await ca.importRecords([record]);
    const [twin] = await ca.certify('ssl', [client('a', { csr: csrOf(key) })]);
    expect(await ca.importRecords([{ ...record, ...lost() }])).toMatchObject({ revoked: 1 });
    expect(await ca.get(record.serialNumber)).toMatchObject({ revokedAt: record.revokedAt, ...STOLEN });
    await expect(ca.renew(serialOf(twin))).rejects.toMatchObject(refusal('NOT_RENEWABLE', /compromised/));
    expect(serialsOf(await ca.revokeSerial(record.serialNumber, STOLEN))).toEqual([serialOf(twin)]);
  });

  test("an upgrade, a backup and a move keep the earlier compromises and renewals, but bar no key for its issuer's sake", async () => {
    const { ca, dir, database, reopen } = await setUp();
    const [stolen, innocent] = [0, 1].map(() => csrOf(generateKey('p256')));
    const [underOldIssuer] = await ca.certify('ssl', [client('a', { csr: innocent })]);
    await ca.rotate();
    await ca.revokeIssuer('1', STOLEN);
    const [, first] = await ca.certify('vpn', [user('b@a.test', { csr: stolen }), user('c@a.test')]);
    await ca.revoke('vpn', { email: 'b@a.test' }, STOLEN);
    await ca.renew(serialOf(await ca.renew(serialOf(first))));
    await ca.close();
    // These tables are all that the earlier format lacks.
    const drop = 'DROP TABLE public_keys; DROP TABLE compromised_keys; DROP TABLE renewals';
    if (database) await sql(database, `SET search_path = certpath; ${drop}; UPDATE ca SET format = 1`);
    else new Database(join(dir, 'ca.db')).exec(`${drop}; PRAGMA user_version = 2`).close();

    const upgraded = await reopen();
    const [copy, moved] = [await upgraded.backup(newPath()), await upgraded.backup(newPath())];
    const url = await postgres.newDatabase();
    await moveToPostgres(moved.path, url);
    for (const one of [
      upgraded,
      await open(copy.path),
      await open(moved.path, { passphrase, database: url }),
    ]) {
      await expect(one.certify('ssl', [client('d', { csr: stolen })])).rejects.toMatchObject(barred());
      expect(await one.revokeSerial(serialOf(first), STOLEN)).toHaveLength(3);
      await one.certify('ssl', [client('e', { csr: innocent })]);
      expect(await one.revokeSerial(serialOf(underOldIssuer), STOLEN)).toHaveLength(2);
      expect(await validIn(one)).toEqual([]);
    }
  });

  test("revoking by name covers the family's imported certificates, and tells of the matches that it leaves", async () => {
    const { ca } = await setUp();
    const row = (serialNumber, cn) => ({ serialNumber, notAfter: inAYear(), names: [['cn', cn]] });
    await ca.importRecords([row('0A', 'Bob'), row('0B', 'Bob Smith'), row('0C', 'bücher')], {
      family: 'ssl',
    });
    await ca.importRecords([row('0D', 'bob')], { family: 'vpn' });
    await ca.importRecords([row('0E', 'bob')]);
    const [issued, lookalike] = await ca.certify('ssl', [client('users', { dns: 'bob' }), client('bob')]);
    let remaining;
    const onRemaining = (records) => {
      remaining = serialsOf(records);
    };
    for (const dryRun of [true, false]) {
      const revoked = await ca.revoke('ssl', { dns: 'bob' }, { dryRun, onRemaining });
      expect([serialsOf(revoked), remaining]).toEqual([
        ['0A', serialOf(issued)],
        ['0D', '0E', serialOf(lookalike)],
      ]);
    }
    expect(await ca.revoke('ssl', { dns: 'bücher', role: 'other' })).toEqual([]);
    expect(serialsOf(await ca.revoke('ssl', { dns: 'Bücher' }))).toEqual(['0C']);
    expect(serialsOf(await ca.revoke('ssl', { name: 'bob  smith' }))).toEqual(['0B']);
    expect(serialsOf(await ca.revoke('ssl', { name: 'BOB' }))).toEqual([serialOf(lookalike)]);
    for (const name of ['', undefined, ['bob']])
      await expect(ca.revoke('vpn', { name })).rejects.toMatchObject({ code: 'INVALID_CRITERIA' });
    expect(await validIn(ca)).toEqual(['0D', '0E']);
  });
});
