// A CA that an earlier release stored opens whole. The samples are never rewritten.
import { X509Certificate } from 'node:crypto';
import { cpSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import Database from 'better-sqlite3';
import { afterAll, describe, expect, onTestFinished, test } from 'vitest';
import { openStore } from '../../../src/ca/folder/open-store.ts';
import { MIGRATIONS as POSTGRES } from '../../../src/ca/store/postgres/schema.ts';
import { MIGRATIONS as SQLITE } from '../../../src/ca/store/sqlite/schema.ts';
import { planRequest } from '../../../src/ca/templates/index.ts';
import { sql, startPostgres } from '../../postgres/server.js';
import { batch, certificate } from '../store/contract.js';
import { newPath, open, readCrl, serialsOf, travel, verifyErrors } from '../world.js';
import { WEB } from './sample.js';

const postgres = await startPostgres();
afterAll(() => postgres.remove());

const SAMPLES = readdirSync(import.meta.dirname).filter((name) => /-\d+$/.test(name));
const read = (sample, file) => readFileSync(join(import.meta.dirname, sample, file), 'utf8');

/** The clock is set to an hour after the sample was made. */
async function restored(sample) {
  const dir = newPath();
  cpSync(join(import.meta.dirname, sample), dir, { recursive: true });
  const database = sample.startsWith('postgres') ? await postgres.newDatabase() : undefined;
  if (database) await sql(database, read(sample, 'dump.sql'));
  else new Database(join(dir, 'ca.db')).exec(read(sample, 'dump.sql')).close();
  const madeAt = Date.parse(new X509Certificate(read(sample, 'root.pem')).validFrom);
  travel((madeAt + 3_600_000 - Date.now()) / 86_400_000);
  return { dir, database, ca: await open(dir, { database }) };
}

test('every format has a sample, and no sample has a private key', () => {
  const formats = (name, steps) => steps.map((_, index) => `${name}-${index + 1}`);
  expect(SAMPLES.toSorted()).toEqual([...formats('postgres', POSTGRES), ...formats('sqlite', SQLITE)].sort());
  for (const sample of SAMPLES) {
    expect(readdirSync(join(import.meta.dirname, sample))).toEqual(['ca.json', 'dump.sql', 'root.pem']);
    expect(read(sample, 'dump.sql')).not.toContain('PRIVATE KEY');
  }
});

describe.each(SAMPLES)('%s', (sample) => {
  const hasGrants = sample !== 'sqlite-1';
  const hasRenewal = !['sqlite-1', 'sqlite-2', 'postgres-1'].includes(sample);

  test('has all of its issuers, certificates and CRLs, and openssl agrees with each status', async () => {
    const { ca } = await restored(sample);
    const issuers = await ca.issuers();
    expect(issuers.map(({ id, current, revokedAt }) => [id, current, revokedAt !== undefined])).toEqual([
      ['root', false, false],
      ['1', false, true],
      ['2', true, false],
    ]);
    const items = (await ca.search()).items.filter(({ fields }) => fields.role !== 'renewed');
    const web = { dns: WEB.dns, ip: [WEB.ip] };
    expect(
      items.map(({ issuer, family, template, fields, subject, status, reason }) => [
        issuer,
        family,
        template,
        fields,
        subject,
        status,
        reason,
      ]),
    ).toEqual([
      ['2', 'devices', 'Device', { asset: "Zoë's pump" }, "CN=Zoë's pump", 'valid', undefined],
      [
        '2',
        'vpn',
        'OpenVPNClient',
        { email: 'Alice@example.test' },
        'CN=Alice@example.test',
        'revoked',
        'keyCompromise',
      ],
      ['2', 'ssl', 'SSLServer', web, 'CN=a.example.test', 'valid', undefined],
      ['2', 'ssl', 'SSLClient', { role: 'ops' }, 'OU=ops', 'valid', undefined],
      ['2', 'ssl', 'SSLServer', web, 'CN=a.example.test', 'revoked', 'superseded'],
      [
        '1',
        'vpn',
        'OpenVPNServer',
        { dns: ['vpn.example.test'] },
        'CN=vpn.example.test',
        'revoked',
        'cACompromise',
      ],
      ['2', undefined, undefined, {}, 'CN=old', 'expired', undefined],
    ]);
    const crls = await Promise.all(issuers.map(({ id }) => ca.crl(id)));
    const lists = crls.map((crl, index) => readCrl(crl, issuers[index].certificate));
    const revokedBy = (id) =>
      serialsOf(items.filter(({ issuer, status }) => issuer === id && status === 'revoked')).sort();
    expect(lists.map(({ serials }) => serials)).toEqual([
      [issuers[1].certificate.serialNumber],
      revokedBy('1'),
      revokedBy('2'),
    ]);
    expect(lists[2].number).toBe(2n ** 100n + 1n);
    for (const record of items.slice(0, -1)) {
      const { certificate: own, chain } = issuers.find(({ id }) => id === record.issuer);
      const errors = verifyErrors({ certificate: record.certificate, chain: [own, ...chain] }, { crls });
      expect([...new Set(errors)]).toEqual(record.status === 'valid' ? [] : [23]);
      const { serialNumber, validTo } = new X509Certificate(record.certificate.pem);
      expect([record.serialNumber, record.notAfter]).toEqual([serialNumber, new Date(validTo)]);
      for (const [, name] of record.names)
        expect(serialsOf((await ca.search({ name })).items)).toContain(serialNumber);
    }
  });

  test('has its audit log and its grants', async () => {
    const { ca } = await restored(sample);
    const { items } = await ca.audit();
    const actions =
      'init init issue crl rotate revokeIssuer revoke crl issue issue revoke issue issue revoke issue import';
    expect(items.map(({ action }) => action).join(' ')).toBe(
      actions + (hasGrants ? ' grant revokeGrant grant grant' : '') + (hasRenewal ? ' issue renew' : ''),
    );
    expect(items).toHaveLength(read(sample, 'dump.sql').match(/^INSERT INTO audit /gm).length);
    expect(items[13]).toMatchObject({
      actor: 'sample',
      details: { reason: 'keyCompromise', criteria: [['email', 'alice@example.test']] },
    });
    const [{ serialNumber }] = (await ca.search({ name: 'ops' })).items;
    const grants = [
      { name: 'gone', role: 'admin', status: 'revoked' },
      {
        name: 'deploy',
        role: 'issuer',
        status: 'valid',
        families: ['ssl'],
        names: ['*.example.test', 'role:web'],
        expiresAt: expect.any(Date),
      },
      { name: 'ops', role: 'auditor', status: 'valid', serialNumber },
    ];
    expect(await ca.grants()).toMatchObject(hasGrants ? grants : []);
  });

  test('refuses the key that it has as compromised, and records a compromise after a supersession', async () => {
    const { ca, dir, database } = await restored(sample);
    const [stolen] = (await ca.search({ name: 'alice@example.test' })).items;
    const [superseded] = (await ca.search({ name: 'a.example.test', status: 'revoked' })).items;
    await ca.revokeSerial(superseded.serialNumber, { reason: 'keyCompromise' });
    for (const { serialNumber } of (await ca.search({ name: 'renewed' })).items.slice(-1))
      await ca.revokeSerial(serialNumber, { reason: 'keyCompromise' });
    expect((await ca.search({ name: 'renewed', status: 'revoked' })).items).toHaveLength(hasRenewal ? 2 : 0);
    const store = await openStore(dir, database);
    onTestFinished(() => store.close());
    for (const { der } of [stolen.certificate, superseded.certificate]) {
      expect(await store.recordBatch(batch([certificate('0B', { der })], { issuer: '2' }))).toEqual({
        outcome: 'keyCompromised',
        index: 0,
      });
    }
  });

  test("takes new records, and today's request still collides with its certificate", async () => {
    const { ca, dir, database } = await restored(sample);
    const [live] = (await ca.search({ name: 'a.example.test', status: 'valid' })).items;
    const { collisionKey } = planRequest(ca.families.get('ssl'), WEB, 0);
    const store = await openStore(dir, database);
    const now = Math.floor(Date.now() / 1000);
    const successor = batch([certificate('0B', { collisionKey })], { issuer: '2', now });
    expect(await store.recordBatch(successor).finally(() => store.close())).toEqual({
      outcome: 'done',
      superseded: [[live.serialNumber]],
    });
    expect(await ca.revoke('devices', { asset: "ZOË'S PUMP" })).toHaveLength(1);
    expect((await ca.createToken({ role: 'admin' })).grant.status).toBe('valid');
  });
});
