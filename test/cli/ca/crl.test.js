import { existsSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { CertificateAuthority } from 'certpath/ca';
import { describe, expect, test, vi } from 'vitest';
import { client, open, serialOf, travel } from '../../ca/world.js';
import { days, intermediate, root, scratchFolder } from '../../pki/index.js';
import { BARE_ENV, commandsIn, PASSPHRASE, withFreshCa } from './session.js';

const LOCKED = { env: BARE_ENV };

/** The command, and the same CA open in this process, which sets a scene more quickly. */
async function setUp(commands) {
  const ca = commands ?? (await withFreshCa());
  const authority = await open(ca.path('ca'), { passphrase: PASSPHRASE });
  return {
    ...ca,
    authority,
    issue: async () => serialOf((await authority.certify('ssl', [client('a')]))[0]),
    loseKey: async (id) => rmSync((await authority.issuers()).find((info) => info.id === id).keyFile),
    async age(id, days) {
      travel(-days);
      await authority.crl(id, { renew: true });
      vi.useRealTimers();
    },
    /** For each CRL, as `openssl crl` reads it: the end of its issuer's name, and then its serial numbers. */
    lists: (pem) =>
      pem.split(/(?=-----BEGIN)/).map((input) => {
        const text = ca.openssl('crl -noout -text', { input }).stdout;
        const serials = Array.from(text.matchAll(/Serial Number: (\w+)/g), ([, serial]) => serial);
        return [/Issuer: .*?(Root|\S+)(?: CA)?\n/.exec(text)[1], ...serials];
      }),
  };
}

/** Issuer 1 has a revoked and a live certificate, and a CRL that says so. Issuer 2 is current. */
async function rotated() {
  const ca = await setUp();
  const [revoked, live] = [await ca.issue(), await ca.issue()];
  await ca.authority.revokeSerial(revoked);
  await ca.authority.crl();
  await ca.authority.rotate();
  return { ...ca, revoked, live };
}

describe('after a rotation', () => {
  test('every form of PEM output has all issuers, the current one first', async () => {
    const ca = await rotated();
    const pem = await ca.ok('crl ca');
    expect(ca.lists(pem)).toEqual([['2'], ['1', ca.revoked], ['Root']]);
    expect(await ca.ok('crl ca --all')).toBe(pem);
    expect((await ca.json('crl ca')).crls.map((crl) => crl.pem).join('')).toBe(pem);
    expect(await ca.run('crl ca --out all.crl')).toMatchObject({ status: 0, stderr: '' });
    expect(ca.read('all.crl')).toBe(pem);
    expect(ca.lists(await ca.ok('crl ca --issuer 1'))).toEqual([['1', ca.revoked]]);
  });

  test('DER, and a file that is narrowed to one issuer, name what they leave out', async () => {
    const ca = await rotated();
    await ca.ok('crl ca --der --issuer 1 --out old.crl');
    expect(await ca.refused('crl ca --der --out old.crl')).toMatch(`${ca.revoked} as revoked`);
    const { status, stderr } = await ca.run('crl ca --der --out one.crl');
    expect([status, stderr]).toEqual([0, expect.stringMatching(/warning: .*Issuing CA 1.*--issuer 1/)]);
    expect(ca.openssl('crl -inform DER -in one.crl -noout -issuer').stdout).toContain('Issuing CA 2');
    expect((await ca.run('crl ca --der --issuer 2 --out one.crl')).stderr).toBe('');
    expect((await ca.run('crl ca --issuer 1 --out one.crl')).stderr).toMatch(/no longer .*Issuing CA 2/);
  });

  test('an issuer whose key is gone keeps its last CRL, and fails the command once that falls short', async () => {
    const ca = await rotated();
    await ca.loseKey('1');
    const young = await ca.run('crl ca --renew --out all.crl');
    expect([young.status, young.stderr]).toEqual([0, expect.stringMatching(/^[^\n]*warning.*CA 1.*\n$/)]);

    const newer = await ca.issue();
    for (const serial of [newer, ca.live]) await ca.authority.revokeSerial(serial);
    expect(await ca.refused('crl ca --out all.crl')).toMatch(/Issuing CA 1 lacks a revocation/);
    expect(ca.lists(ca.read('all.crl'))).toEqual([['2', newer], ['1', ca.revoked], ['Root']]);
    const library = await open(ca.path('ca'), { passphrase: PASSPHRASE });
    await expect(library.crls()).rejects.toMatchObject({ code: 'KEY_UNAVAILABLE' });
    const { crls, problems } = await library.crls({ allowIncomplete: true });
    expect(crls.map(({ pem }) => pem).join('')).toBe(ca.read('all.crl'));
    expect(problems).toMatchObject([{ issuer: '1', severity: 'incomplete', code: 'KEY_UNAVAILABLE' }]);
  });

  test("a revoked issuer whose key was destroyed keeps its last CRL, beside the root's that revokes it", async () => {
    const ca = await rotated();
    await ca.loseKey('1');
    await ca.authority.revokeIssuer('1');
    const { serialNumber } = (await ca.authority.issuers())[1].certificate;
    const { status, stdout, stderr } = await ca.run('crl ca --all');
    expect([status, stderr]).toEqual([0, expect.stringMatching(/warning: .*Issuing CA 1/)]);
    expect(ca.lists(stdout)).toEqual([['2'], ['1', ca.revoked], ['Root', serialNumber]]);
  });

  test('an issuer with no CRL and no key fails the command, and the file keeps the CRL that it had', async () => {
    const anchor = root({ notAfter: days(3000) });
    const [first, second] = ['1', '2'].map((n) =>
      intermediate(anchor, { subject: `Old ${n}`, notAfter: days(3000) }),
    );
    const existing = ({ pem, keyPem }) => ({ certificate: pem, key: keyPem, chain: anchor.pem });
    const commands = commandsIn(scratchFolder());
    await CertificateAuthority.init(commands.path('ca'), {
      passphrase: PASSPHRASE,
      existing: existing(first),
    });
    const ca = await setUp(commands);
    const serial = await ca.issue();
    await ca.authority.revokeSerial(serial);
    await ca.authority.backup(ca.path('copy'));
    await ca.ok('crl copy --out all.crl');
    await ca.authority.rotate({ existing: existing(second) });
    await ca.loseKey('1');
    expect(await ca.refused('crl ca --out all.crl')).toMatch(/Old 1 was never made/);
    expect(ca.lists(ca.read('all.crl'))).toEqual([['2'], ['1', serial]]);
  });
});

test('a file is not replaced by a restored CA that has forgotten one of its revocations', async () => {
  const ca = await setUp();
  const serial = await ca.issue();
  await ca.authority.backup(ca.path('restored'));
  await ca.authority.revokeSerial(serial);
  await ca.ok('crl ca --out all.crl');
  const before = ca.read('all.crl');
  expect(await ca.refused('crl restored --out all.crl')).toContain(serial);
  expect(ca.read('all.crl')).toBe(before);
  await ca.ok(`revoke restored --serial ${serial}`);
  await ca.ok('crl restored --out all.crl');
});

test('an entry may leave the file once its certificate has expired', async () => {
  const ca = await setUp();
  const revokedAt = new Date(Date.now() - 40 * 86_400_000);
  await ca.authority.importRecords([{ serialNumber: '0A', subject: 'CN=a', notAfter: revokedAt, revokedAt }]);
  await ca.ok('crl ca --out all.crl');
  expect(ca.lists(ca.read('all.crl'))[0]).toEqual(['1', '0A']);
  await ca.ok('crl ca --renew --out all.crl');
  expect(ca.lists(ca.read('all.crl'))[0]).toEqual(['1']);
});

describe('a renewal that is due and impossible', () => {
  test('fails every form of the command from half of the life of the CRL', async () => {
    const ca = await setUp();
    await ca.age('1', 3);
    await ca.ok('crl ca --out a.crl', LOCKED);
    await ca.age('1', 4);
    for (const flags of ['--out a.crl', '--issuer 1 --out b.crl', '--der --out c.crl'])
      expect(await ca.refused(`crl ca ${flags}`, LOCKED)).toMatch(
        /is due.*lapses at .*CERTPATH_CA_PASSPHRASE/,
      );
    expect(ca.lists(ca.read('b.crl'))).toEqual([['1']]);
    const { status, stdout } = await ca.run('crl ca --json', LOCKED);
    expect([status, JSON.parse(stdout).error.code]).toEqual([1, 'PASSPHRASE_REQUIRED']);
    await ca.ok('crl ca --out a.crl');
    await ca.ok('crl ca --out a.crl', LOCKED);
  });

  test('writes nothing when only the passphrase stands between it and a revocation', async () => {
    const ca = await setUp();
    await ca.authority.revokeSerial(await ca.issue());
    expect(await ca.refused('crl ca --out a.crl', LOCKED)).toContain('CERTPATH_CA_PASSPHRASE');
    expect(existsSync(ca.path('a.crl'))).toBe(false);
  });

  test.each([
    ['gone', rmSync],
    ['damaged', (file) => writeFileSync(file, 'not a key')],
  ])("fails for an earlier issuer whose key is %s, and holds back no other's CRL", async (_, harm) => {
    const ca = await rotated();
    await ca.age('1', 4);
    harm((await ca.authority.issuers())[1].keyFile);
    expect(await ca.refused('crl ca --out all.crl')).toMatch(/Issuing CA 1 is due.*issuer-1-/);
    expect(ca.lists(ca.read('all.crl'))).toEqual([['2'], ['1', ca.revoked], ['Root']]);
    expect(readdirSync(ca.cwd)).toEqual(['all.crl', 'ca']);
  });

  test('is only a warning for an earlier issuer with no unexpired certificate', async () => {
    const ca = await setUp();
    await ca.authority.rotate();
    await ca.issue();
    await ca.age('1', 8);
    await ca.loseKey('1');
    const { status, stderr } = await ca.run('crl ca');
    expect([status, stderr]).toEqual([0, expect.stringMatching(/warning: .*Issuing CA 1 lapsed/)]);
  });

  test.each([
    [400, 0, /^$/],
    [600, 0, /^certpath: warning: .*Root.* lapses at .*\n$/],
    [731, 1, /^certpath: (?!warning).*Root.* lapsed at .*--root-key.*\n$/],
  ])("an offline root's CRL of %i days gives the exit code %i", async (days, status, stderr) => {
    const ca = await setUp();
    await ca.age('root', days);
    await ca.loseKey('root');
    expect(await ca.run('crl ca --out a.crl')).toMatchObject({
      status,
      stderr: expect.stringMatching(stderr),
    });
    expect(ca.lists(ca.read('a.crl'))).toEqual([['1'], ['Root']]);
  });
});
