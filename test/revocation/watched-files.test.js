import fs from 'node:fs';
import { join } from 'node:path';
import { TrustStore, Verifier } from 'certpath';
import { TrustWatcher } from 'certpath/revocation';
import { describe, expect, test } from 'vitest';
import { bundle, crl, days, intermediate, root, scratchFolder, withTrust, writeFile } from '../pki/index.js';
import { advance, anchor, ca, client, eventually, watching } from './parties.js';

const alice = client();
const bob = client();
const twin = root({ subject: ca.subject });
const otherRoot = root({ subject: 'Other Root' });
const carol = client({ issuer: otherRoot });
const THEN = days(-1);
const edition = (number, entries = [], more) => crl(ca, { number, entries, thisUpdate: THEN, ...more });

async function crlFile(first, options, verifierOptions) {
  const folder = scratchFolder();
  const file = writeFile(folder, 'crl', first);
  const watched = watching({ crls: { file }, ...options }, verifierOptions);
  await watched.watcher.ready;
  const replace = (content) => fs.renameSync(writeFile(folder, 'next', content), file);
  return { ...watched, folder, file, replace };
}

describe('notices', () => {
  test('atomic renames, one after another', async () => {
    const { verdict, replace, errors } = await crlFile(edition(1));
    expect(verdict(alice)).toBe('OK');
    replace(edition(2, [alice]));
    await eventually(() => verdict(alice)).toBe('CERT_REVOKED');
    replace(edition(3, [alice, bob]).der);
    await eventually(() => verdict(bob)).toBe('CERT_REVOKED');
    expect(errors).toEqual([]);
  });

  test('a write in place that keeps the size and the time', async () => {
    const [first, second] = [edition(1, [bob]).pem.padEnd(2000), edition(2, [alice]).pem.padEnd(2000)];
    const { verdict, file } = await crlFile(first);
    const { atime, mtime } = fs.statSync(file);
    fs.writeFileSync(file, second);
    fs.utimesSync(file, atime, mtime);
    await eventually(() => verdict(alice)).toBe('CERT_REVOKED');
  });

  test("Kubernetes' swap of ..data, and a write to the file behind the links", async () => {
    const folder = scratchFolder();
    const project = (name, trust, crls) => {
      writeFile(folder, `${name}/trust`, trust);
      writeFile(folder, `${name}/crl`, crls);
      fs.symlinkSync(name, join(folder, '..data_tmp'));
      fs.renameSync(join(folder, '..data_tmp'), join(folder, '..data'));
    };
    project('..1', anchor, edition(1));
    for (const name of ['trust', 'crl']) fs.symlinkSync(`..data/${name}`, join(folder, name));
    const { watcher, verdict, updates, errors } = watching({
      trust: { file: join(folder, 'trust') },
      crls: { file: join(folder, 'crl') },
    });
    await watcher.ready;
    project('..2', [anchor, otherRoot], [edition(2, [alice]), crl(otherRoot)]);
    fs.rmSync(join(folder, '..1'), { recursive: true });
    await eventually(() => verdict(carol)).toBe('OK');
    expect([verdict(alice), verdict(bob)]).toEqual(['CERT_REVOKED', 'OK']);
    expect(updates.map(({ trust, crls }) => [trust.length, crls.length])).toEqual([
      [1, 1],
      [2, 2],
    ]);
    await watcher.refresh();
    writeFile(folder, '..2/crl', edition(3, [bob]));
    await eventually(() => verdict(bob)).toBe('CERT_REVOKED');
    expect(errors).toEqual([]);
  });

  test('by polling, a file whose folder could not be watched', async () => {
    const folder = scratchFolder();
    const file = join(folder, 'later/crl');
    const { watcher, verdict, errors } = watching({ crls: { file }, pollInterval: 20 });
    await expect(watcher.ready).rejects.toMatchObject({ code: 'UNREADABLE_FILE' });
    await expect(watcher.refresh()).rejects.toThrow('no such file');
    writeFile(folder, 'staging/crl', edition(1));
    fs.renameSync(join(folder, 'staging'), join(folder, 'later'));
    await eventually(() => verdict(alice)).toBe('OK');
    expect(errors).toMatchObject([{ code: 'UNREADABLE_FILE', source: file }]);
  });

  test('changes while renames never pause', async () => {
    const { verdict, replace } = await crlFile(edition(1));
    let number = 1;
    const storm = setInterval(() => replace(edition(++number, [alice])), 5);
    await eventually(() => verdict(alice))
      .toBe('CERT_REVOKED')
      .finally(() => clearInterval(storm));
  });

  test('nothing in a rewrite of the same bytes, or after close()', async () => {
    const first = edition(1);
    const { watcher, replace, updates, verdict, file } = await crlFile(first);
    replace(first);
    await watcher.refresh();
    replace(edition(2, [alice]));
    const pending = watcher.refresh();
    watcher.close();
    await expect(pending).rejects.toMatchObject({ code: 'INVALID_STATE' });
    await watching({ crls: { file } }).watcher.ready;
    expect([verdict(alice), updates.length]).toEqual(['OK', 1]);
  });
});

describe('a good CRL', () => {
  test.each([
    ['nothing', '', 'EMPTY_INPUT'],
    ['half of a PEM file', edition(6).pem.slice(0, 150), 'DAMAGED_INPUT'],
    ['half of a DER file', edition(6).der.subarray(0, 100), expect.stringMatching(/_INPUT$/)],
    ['a certificate', ca, 'WRONG_KIND'],
    ['a lower number with a later date', edition(4, [], { thisUpdate: days(0) }), 'CRL_SUPERSEDED'],
    ['the same number with an earlier date', edition(5, [], { thisUpdate: days(-2) }), 'CRL_SUPERSEDED'],
    ['no number and an earlier date', edition(null, [], { thisUpdate: days(-2) }), 'CRL_SUPERSEDED'],
    ['a twin that revokes less', edition(5), 'CRL_SUPERSEDED'],
    ['one from the future', edition(2n ** 100n, [], { thisUpdate: days(1) }), 'CRL_NOT_CURRENT'],
    ['an expired one', edition(9, [], { nextUpdate: days(-0.5) }), 'CRL_NOT_CURRENT'],
    ['a damaged signature', edition(2n ** 100n, [], { badSignature: true }), 'CRL_BAD_SIGNATURE'],
    ['a forgery', edition(2n ** 100n, [], { signingKey: twin.key }), 'CRL_BAD_SIGNATURE'],
    [
      'a forgery with no key id',
      crl(twin, { number: 2n ** 100n, authorityKeyIdentifier: null }),
      'CRL_BAD_SIGNATURE',
    ],
    ["a namesake's", crl(twin, { number: 2n ** 100n }), 'CRL_UNKNOWN_SIGNER'],
    ['a delta', edition(9, [], { deltaOf: 5, thisUpdate: days(0) }), 'INVALID_CRL'],
    ['a malformed date', edition(9, [], { nextUpdate: '99999999999Z' }), 'INVALID_CRL'],
    [
      'an unknown critical extension',
      edition(9, [], { extensions: [{ oid: '1.2.3', critical: true }] }),
      'INVALID_CRL',
    ],
  ])('is not replaced by %s, and its successor is still taken', async (_, bad, code) => {
    const { watcher, verdict, replace, errors, file } = await crlFile(edition(5, [alice]));
    replace(bad);
    await eventually(() => errors).toMatchObject([{ code, source: file }]);
    await watcher.refresh().catch(() => {});
    expect([verdict(alice), verdict(bob), errors.length]).toEqual(['CERT_REVOKED', 'OK', 1]);
    replace(edition(6, [alice, bob]));
    await watcher.refresh();
    expect(verdict(bob)).toBe('CERT_REVOKED');
  });

  test('stays when its file is removed, or no longer holds it', async () => {
    const { watcher, verdict, replace, file } = await crlFile(
      [edition(1, [alice]), crl(anchor)],
      {},
      { crlCheck: 'chain' },
    );
    fs.rmSync(file);
    await expect(watcher.refresh()).rejects.toMatchObject({ code: 'UNREADABLE_FILE' });
    replace(crl(anchor, { number: 2 }));
    await watcher.refresh();
    expect([verdict(alice), verdict(bob)]).toEqual(['CERT_REVOKED', 'OK']);
  });

  test('is taken from beside a forged one', async () => {
    const { watcher, verdict, replace } = await crlFile(edition(1));
    replace([crl(anchor, { badSignature: true }), edition(2, [alice])]);
    await expect(watcher.refresh()).rejects.toMatchObject({ code: 'CRL_BAD_SIGNATURE' });
    expect(verdict(alice)).toBe('CERT_REVOKED');
  });

  test('is numbered apart from those of another scope or key', async () => {
    const renewed = intermediate(anchor);
    const dave = client({ issuer: renewed });
    const forCas = edition(50, [], { issuingDistributionPoint: { onlyCa: true } });
    const { verdict } = await crlFile([forCas, edition(9, [alice]), crl(renewed, { entries: [dave] })], {
      intermediates: [ca.pem, renewed.pem],
    });
    expect([alice, bob, dave].map(verdict)).toEqual(['CERT_REVOKED', 'OK', 'CERT_REVOKED']);
  });

  test('is taken when its time comes, and reported when it expires', async () => {
    const { verdict, replace, errors } = await crlFile(edition(1), { pollInterval: 20 });
    replace(edition(2, [alice], { thisUpdate: days(1), nextUpdate: days(3) }));
    await eventually(() => errors.length).toBe(1);
    advance(2 * 86_400_000);
    await eventually(() => verdict(alice)).toBe('CERT_REVOKED');
    advance(2 * 86_400_000);
    await eventually(() => errors[1]?.message).toContain('expired at');
    expect(verdict(bob)).toBe('CRL_HAS_EXPIRED');
  });

  test('gets its delta if the verifier uses deltas', async () => {
    const base = edition(1, [], { freshestCrl: ['http://crl.test/delta'] });
    const { verdict } = await crlFile(
      [base, edition(2, [alice], { deltaOf: 1 })],
      {},
      { flags: ['use_deltas', 'extended_crl'] },
    );
    expect([verdict(alice), verdict(bob)]).toEqual(['CERT_REVOKED', 'OK']);
  });

  test('keeps its delta while the next one lacks its base', async () => {
    const base = (number, entries) => edition(number, entries, { freshestCrl: ['http://crl.test/delta'] });
    const flags = ['use_deltas', 'extended_crl'];
    const { watcher, verdict, replace } = await crlFile(
      [edition(2, [alice], { deltaOf: 1 }), base(1, [])],
      {},
      { flags },
    );
    const next = edition(4, [bob], { deltaOf: 3 });
    replace([next, base(1, [])]);
    await expect(watcher.refresh()).rejects.toThrow('the complete CRL number 3, which has not arrived');
    expect(verdict(alice)).toBe('CERT_REVOKED');
    replace([next, base(3, [alice])]);
    await watcher.refresh();
    expect([verdict(alice), verdict(bob)]).toEqual(['CERT_REVOKED', 'CERT_REVOKED']);
  });

  test('is reported once if it announces a delta that is not in force', async () => {
    const { watcher, errors } = await crlFile(
      edition(1, [], { freshestCrl: ['ldap:///x', 'http://crl.test/delta'] }),
    );
    await watcher.refresh();
    expect(errors).toMatchObject([
      { message: expect.stringContaining('Add http://crl.test/delta to `crls`') },
    ]);
  });
});

describe('a signer', () => {
  test('that is unknown is named, and its CRL is taken once it is given', async () => {
    const folder = scratchFolder();
    const file = writeFile(folder, 'intermediates', intermediate(anchor, { subject: 'Other' }));
    const { watcher, verdict } = watching({ intermediates: { file }, crls: edition(1).pem });
    await expect(watcher.ready).rejects.toThrow(
      /CN=Test Intermediate.*Add its certificate to `intermediates`/,
    );
    expect(verdict(alice)).toBe('UNABLE_TO_GET_CRL');
    writeFile(folder, 'intermediates', ca);
    await eventually(() => verdict(alice)).toBe('OK');
  });

  test('among the intermediates must chain to the trust', async () => {
    const { watcher, verdict } = watching({
      intermediates: [ca.pem, twin.pem],
      crls: [edition(1, [alice]).pem, crl(twin, { number: 9, authorityKeyIdentifier: null }).pem],
    });
    await expect(watcher.ready).rejects.toThrow('does not chain to `trust`');
    expect(verdict(alice)).toBe('CERT_REVOKED');
  });

  test('that leaves the trust and returns is not rolled back', async () => {
    const folder = scratchFolder();
    const file = writeFile(folder, 'trust', anchor);
    const { watcher, verdict, replace, updates } = await crlFile(edition(2, [alice]), { trust: { file } });
    writeFile(folder, 'trust', otherRoot);
    await watcher.refresh().catch(() => {});
    expect(updates.at(-1).crls).toEqual([]);
    replace(edition(1));
    writeFile(folder, 'trust', anchor);
    await watcher.refresh();
    expect([verdict(alice), verdict(bob)]).toEqual(['CERT_REVOKED', 'OK']);
  });

  test("may be in the application's TrustStore, whose callback stays", async () => {
    const trust = new TrustStore([anchor.pem, ca.pem]).setVerifyCallback(
      (ok, { currentCertificate }) => ok !== 0 && !currentCertificate.der.equals(bob.der),
    );
    const { verdict } = await crlFile(edition(1), { trust: undefined, intermediates: undefined }, { trust });
    expect([verdict(alice), verdict(bob) === 'OK']).toEqual(['OK', false]);
  });
});

describe('trust', () => {
  const whole = bundle([anchor, otherRoot]);

  test('gains and loses anchors, and keeps their settings', async () => {
    const folder = scratchFolder();
    const { watcher, verdict } = watching({ trust: { file: writeFile(folder, 'trust', anchor) } });
    await watcher.ready;
    expect([verdict(alice), verdict(carol)]).toEqual(['OK', 'UNABLE_TO_GET_ISSUER_CERT_LOCALLY']);
    writeFile(folder, 'trust', [withTrust(anchor, { reject: ['clientAuth'] }), otherRoot]);
    await eventually(() => [verdict(alice), verdict(carol)]).toEqual(['CERT_REJECTED', 'OK']);
  });

  test.each([0, 100, ...[3, 14, 27, 100].map((more) => anchor.pem.length + more)])(
    'is kept when its file is cut off after %i bytes',
    async (size) => {
      const folder = scratchFolder();
      const { watcher, verdict } = watching({ trust: { file: writeFile(folder, 'trust', whole) } });
      await watcher.ready;
      writeFile(folder, 'trust', whole.slice(0, size));
      await expect(watcher.refresh()).rejects.toMatchObject({ name: 'InputError' });
      expect([verdict(alice), verdict(carol)]).toEqual(['OK', 'OK']);
    },
  );

  test('is not taken from a writer that is between two certificates', async () => {
    const file = writeFile(scratchFolder(), 'trust', anchor);
    const { watcher, updates } = watching({ trust: { file } });
    // Timers fire in order, so this write falls within the first read's wait, however slow the machine.
    setTimeout(() => fs.appendFileSync(file, otherRoot.pem), 50);
    await watcher.ready;
    expect(updates.map(({ trust }) => trust.length)).toEqual([2]);
  });
});

test('from the moment it is made, no certificate passes without a CRL', async () => {
  const file = writeFile(scratchFolder(), 'crl', edition(1, [alice]));
  const { watcher, verdict } = watching({ crls: { file } }, { trust: anchor.pem });
  const seen = new Set([verdict(alice)]);
  const probe = setInterval(() => seen.add(verdict(alice)), 1);
  await watcher.ready;
  clearInterval(probe);
  expect([...seen.add(verdict(alice))]).toEqual(['UNABLE_TO_GET_CRL', 'CERT_REVOKED']);
});

describe("the verifier's own", () => {
  const alone = { trust: undefined, intermediates: undefined };
  const own = { trust: anchor.pem, untrusted: ca.pem };

  test('trust and intermediates serve to watch CRLs alone, and the trust may be updated', async () => {
    const { verifier, watcher, verdict, replace, updates } = await crlFile(edition(1, [alice]), alone, own);
    expect([verdict(alice), verdict(bob)]).toEqual(['CERT_REVOKED', 'OK']);
    verifier.update({ trust: otherRoot.pem });
    replace(crl(otherRoot));
    await watcher.refresh();
    expect([verdict(carol), verdict(bob)]).toEqual(['OK', 'UNABLE_TO_GET_ISSUER_CERT_LOCALLY']);
    expect(updates.map(({ trust }) => trust)).toEqual([undefined, undefined]);
  });

  test('CRL serves until a later one loads, and no older one replaces it', async () => {
    const folder = scratchFolder();
    const { watcher, verdict, errors } = watching(
      { ...alone, crls: { file: join(folder, 'crl') } },
      { ...own, crls: edition(5, [alice]).pem },
    );
    const verdicts = () => [verdict(alice), verdict(bob)];
    expect(verdicts()).toEqual(['CERT_REVOKED', 'OK']);
    await expect(watcher.ready).rejects.toMatchObject({ code: 'UNREADABLE_FILE' });
    writeFile(folder, 'crl', edition(4, [], { thisUpdate: days(0) }));
    await watcher.refresh();
    expect([errors.at(-1).code, ...verdicts()]).toEqual(['CRL_SUPERSEDED', 'CERT_REVOKED', 'OK']);
    writeFile(folder, 'crl', edition(6, [bob]));
    await watcher.refresh();
    expect(verdicts()).toEqual(['OK', 'CERT_REVOKED']);
  });

  test('CRL stays if only the clients know its signer', async () => {
    const { verdict } = await crlFile(crl(anchor), alone, {
      trust: anchor.pem,
      crls: edition(1, [alice]).pem,
      crlCheck: 'chain',
    });
    expect([verdict(alice), verdict(bob)]).toEqual(['CERT_REVOKED', 'OK']);
  });

  test('trust serves the CRLs while the watched trust cannot be read', async () => {
    const trust = { file: join(scratchFolder(), 'missing') };
    const { watcher, verdict } = watching({ trust, crls: edition(1, [alice]).pem }, own);
    await expect(watcher.ready).rejects.toMatchObject({ code: 'UNREADABLE_FILE' });
    expect([verdict(alice), verdict(bob)]).toEqual(['CERT_REVOKED', 'OK']);
  });

  test("store's callback outlasts the store", async () => {
    const trust = new TrustStore().setVerifyCallback(
      (ok, { currentCertificate }) => ok !== 0 && !currentCertificate.der.equals(bob.der),
    );
    const { watcher, verdict } = watching({}, { trust });
    await watcher.ready;
    expect([verdict(alice), verdict(bob) === 'OK']).toEqual(['OK', false]);
  });
});

test("without `crls`, the verifier's own stay", async () => {
  const { watcher, verdict } = watching({}, { crls: edition(1, [alice]).pem });
  await watcher.ready;
  expect([verdict(alice), verdict(bob)]).toEqual(['CERT_REVOKED', 'OK']);
});

test.each([
  ['a folder', (folder) => folder, 'it is a folder'],
  ['too large', (folder) => writeFile(folder, 'crl', Buffer.alloc(2000)), 'Raise limits.bytes'],
])('the first load fails on a file that is %s', async (_, make, text) => {
  await expect(
    watching({ crls: { file: make(scratchFolder()) }, limits: { bytes: 1000 } }).watcher.ready,
  ).rejects.toThrow(text);
});

test.each([
  [{ trust: undefined }, 'needs `trust`, `crls` or both'],
  [{ trust: new TrustStore() }, 'Give it to the Verifier'],
  [{ crl: { file: 'x' } }, 'Did you mean "crls"?'],
  [{ crls: [] }, 'crls must be a file, a URL or content'],
  [{ crls: 'ca.crl' }, 'give { file } or { url }'],
  [{ crls: { file: 'x', url: 'http://127.0.0.1/' } }, 'both a file and a url'],
  [{ crls: { file: undefined } }, 'crls.file must be'],
  [{ crls: { url: 'ldap://127.0.0.1/' } }, 'must be an http or https URL'],
  [{ trust: { url: 'http://127.0.0.1/' } }, 'trust.url must be an https URL'],
  [{ intermediates: [{ url: 'http://127.0.0.1/' }] }, 'intermediates[0].url must be an https URL'],
  [{ trust: { file: '-----BEGIN CERTIFICATE-----' } }, 'is PEM text'],
])('refuses the options %j, and leaves the verifier alone', (options, text) => {
  const verifier = new Verifier({ trust: anchor.pem, purpose: 'sslclient' });
  expect(() => new TrustWatcher(verifier, { trust: anchor.pem, ...options })).toThrow(text);
  expect(verifier.verifySync([alice.der, ca.der]).ok).toBe(true);
});
