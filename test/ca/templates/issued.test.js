import { X509Certificate } from 'node:crypto';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { libcrypto, Verifier } from 'certpath';
import { CertificateAuthority, defineFamily, defineTemplate } from 'certpath/ca';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { code } from '../../../examples/templates/code-signing.js';
import { mail } from '../../../examples/templates/smime.js';
import { Peer } from '../../../src/middleware/peer.ts';
import { openssl, opensslVerify } from '../../pki/openssl.js';

const INVALID_PURPOSE = 26;
const HOSTNAME_MISMATCH = 62;
const LONG = `${'a'.repeat(63)}.${'b'.repeat(63)}.example.com`;

const stamps = defineFamily({
  name: 'stamps',
  revocationKeys: ['unit'],
  templates: [
    defineTemplate({
      name: 'Stamp',
      fields: { unit: { kind: 'text', required: true, maxLength: 300 } },
      subject: {
        C: 'FR',
        ST: 'a',
        L: 'b',
        O: 'c',
        OU: 'd',
        DC: 'e',
        UID: 'f',
        GN: 'g',
        SN: 'h',
        title: 'i',
        serialNumber: '1',
      },
      extendedKeyUsage: ['timeStamping'],
      policies: ['2.999.7'],
      extensions: [{ oid: '2.999.1', text: '{unit}' }],
    }),
  ],
});

const dir = mkdtempSync(join(tmpdir(), 'certpath-templates-'));
const root = join(dir, 'ca', 'root.pem');
let ca;

beforeAll(async () => {
  const passphrase = 'a passphrase for tests';
  const permitted = { dns: ['example.com', 'example.org'], email: ['example.com'], uri: ['example.org'] };
  await CertificateAuthority.init(join(dir, 'ca'), { passphrase, nameConstraints: { permitted } });
  const json = (path) => JSON.parse(readFileSync(path, 'utf8'));
  const config = join(dir, 'ca', 'ca.json');
  const workload = json(new URL('../../../examples/templates/spiffe.json', import.meta.url));
  writeFileSync(config, JSON.stringify({ ...json(config), families: [workload] }));
  ca = await CertificateAuthority.open(join(dir, 'ca'), { passphrase, families: [mail, code, stamps] });
}, 60_000);

afterAll(async () => {
  await ca?.close();
  rmSync(dir, { recursive: true });
});

function saved(name, content) {
  writeFileSync(join(dir, name), content);
  return join(dir, name);
}

async function issue(family, request) {
  const [issued] = await ca.certify(family, [request]);
  const { serialNumber, pem } = issued.certificate;
  const file = saved(`${serialNumber}.pem`, pem);
  const key = saved(`${serialNumber}.key`, issued.privateKey);
  const issuer = saved('issuer.pem', issued.chain[0].pem);
  const errors = (purpose, ...flags) => {
    const outcome = opensslVerify([
      '-x509_strict',
      '-CAfile',
      root,
      '-untrusted',
      issuer,
      '-purpose',
      purpose,
      ...flags,
      file,
    ]);
    expect(outcome.ok, outcome.stderr).toBe(outcome.errors.length === 0);
    return outcome.errors.map((error) => error.code);
  };
  return { ...issued, serialNumber, file, key, issuer, errors };
}

describe('under name constraints, openssl verify -x509_strict', () => {
  it.each([
    [
      'ssl',
      { template: 'SSLServer', dns: 'Bücher.example.com.', role: 'web' },
      'sslserver',
      ['-verify_hostname', 'xn--bcher-kva.example.com'],
    ],
    [
      'ssl',
      { template: 'SSLServer', dns: '*.example.com' },
      'sslserver',
      ['-verify_hostname', 'a.example.com'],
    ],
    [
      'ssl',
      { template: 'SSLServer', dns: 'ip.example.com', ip: '2001:DB8:0::1' },
      'sslserver',
      ['-verify_ip', '2001:db8::1'],
    ],
    ['ssl', { template: 'SSLServer', dns: LONG }, 'sslserver', ['-verify_hostname', LONG]],
    ['ssl', { template: 'SSLClient', dns: LONG }, 'sslclient', ['-verify_hostname', LONG]],
    ['ssl', { template: 'SSLClient', role: '𝒜'.repeat(64) }, 'sslclient', []],
    [
      'vpn',
      { template: 'OpenVPNServer', dns: 'vpn.example.com' },
      'sslserver',
      ['-verify_hostname', 'vpn.example.com'],
    ],
    [
      'vpn',
      { template: 'OpenVPNClient', email: 'Al.ice@EXAMPLE.com' },
      'sslclient',
      ['-verify_email', 'Al.ice@example.com'],
    ],
    ['vpn', { template: 'OpenVPNClient', email: `${'a.'.repeat(31)}a@example.com` }, 'sslclient', []],
  ])('accepts %s %j for its purpose alone', async (family, request, purpose, flags) => {
    const { errors } = await issue(family, request);
    expect(errors(purpose, ...flags)).toEqual([]);
    expect(errors(purpose === 'sslserver' ? 'sslclient' : 'sslserver')).toContain(INVALID_PURPOSE);
  });

  it('does not take a role for a host name', async () => {
    const { errors, certificate, chain } = await issue('ssl', { template: 'SSLClient', role: 'bank.test' });
    expect(errors('sslclient')).toEqual([]);
    expect(errors('sslclient', '-verify_hostname', 'bank.test')).toEqual([HOSTNAME_MISMATCH]);
    const { subjectAttributes } = new Peer([certificate, ...chain]).certificate;
    expect(subjectAttributes.find(({ type }) => type === 'OU').value).toBe('bank.test');
  });

  it('accepts a time-stamping certificate with every kind of subject attribute and a long extension', async () => {
    const unit = 'u'.repeat(300);
    const { errors, certificate } = await issue('stamps', { template: 'Stamp', unit });
    expect(errors('timestampsign', '-policy', '2.999.7')).toEqual([]);
    expect(certificate.subject).toBe('serialNumber=1,title=i,SN=h,GN=g,UID=f,DC=e,OU=d,O=c,L=b,ST=a,C=FR');
    expect(certificate.policies).toEqual(['2.999.7']);
    expect(certificate.der.toString('hex')).toContain(`0c82012c${'75'.repeat(300)}`);
  });
});

describe('the built-in families', () => {
  it('issue a server and three clients of one name together, and revoke them by that name', async () => {
    const dns = 'bar.example.com';
    const issued = await ca.certify('ssl', [
      { template: 'SSLServer', role: 'foo', dns },
      { template: 'SSLClient', role: 'bar', dns },
      { template: 'SSLClient', role: 'bar', dns },
      { template: 'SSLClient', dns },
    ]);
    const statuses = () =>
      Promise.all(issued.map(async ({ certificate }) => (await ca.get(certificate.serialNumber)).status));
    expect(await statuses()).toEqual(Array(4).fill('valid'));
    await ca.revoke('ssl', { dns: 'BAR.example.com.' });
    expect(await statuses()).toEqual(Array(4).fill('revoked'));
  });

  it('supersede and revoke an address in any letter case', async () => {
    const first = await issue('vpn', { template: 'OpenVPNClient', email: 'bob@example.com' });
    const second = await issue('vpn', { template: 'OpenVPNClient', email: 'Bob@example.com' });
    expect(second.superseded).toEqual([first.serialNumber]);
    await ca.revoke('vpn', { email: 'BOB@EXAMPLE.COM' });
    expect((await ca.get(second.serialNumber)).status).toBe('revoked');
  });
});

describe('the example of', () => {
  const cms = (args, input) => openssl(['cms', ...args], { input });

  it('S/MIME signs and decrypts mail', async () => {
    const request = { template: 'SMIME', email: 'zoe@example.com', givenName: 'Zoë' };
    const { errors, file, key, issuer } = await issue('mail', request);
    expect(errors('smimesign', '-verify_email', 'zoe@example.com')).toEqual([]);
    expect(errors('smimeencrypt')).toEqual([]);
    expect(errors('sslclient')).toContain(INVALID_PURPOSE);
    const signed = cms(['-sign', '-signer', file, '-inkey', key, '-certfile', issuer], 'hello').stdout;
    expect(cms(['-verify', '-CAfile', root], signed)).toMatchObject({ status: 0, stdout: 'hello' });
    expect(cms(['-decrypt', '-inkey', key], cms(['-encrypt', '-aes256', file], 'hello').stdout).stdout).toBe(
      'hello',
    );
  }, 30_000);

  it('code signing is good for that alone', async () => {
    const request = { template: 'CodeSigning', product: 'app.exe', channel: 'nightly' };
    const { errors, certificate, chain } = await issue('code', request);
    expect(errors('any')).toEqual([]);
    for (const purpose of ['sslserver', 'sslclient', 'smimesign'])
      expect(errors(purpose)).toContain(INVALID_PURPOSE);
    expect(new X509Certificate(certificate.pem).keyUsage).toEqual(['1.3.6.1.5.5.7.3.3']);
    expect(openssl(['x509', '-noout', '-text'], { input: certificate.pem }).stdout).toMatch(
      /32473\.1: *\n *\.\.nightly/,
    );

    const verify = () =>
      new Verifier({ trust: chain.at(-1), purpose: 'codesign' }).verifySync(certificate, {
        untrusted: chain[0],
      });
    if (/\b3\.[01]\./.test(libcrypto.version)) expect(verify).toThrow(/needs OpenSSL 3\.2/);
    else expect(verify().ok).toBe(true);
  });

  it('a SPIFFE ID, declared in ca.json, serves both ends of TLS for an hour', async () => {
    const id = 'spiffe://example.org/ns/prod/sa/Billing';
    const { errors, certificate, chain } = await issue('workload', { template: 'SVID', id });
    expect([errors('sslserver'), errors('sslclient')]).toEqual([[], []]);
    expect(new Peer([certificate, ...chain]).spiffeId).toBe(id);
    expect((certificate.notAfter - Date.now()) / 3_600_000).toBeCloseTo(1, 0);
    await expect(issue('workload', { template: 'SVID', id: 'spiffe://example.net/a' })).rejects.toMatchObject(
      { index: 0, field: 'id' },
    );
    await ca.revoke('workload', { id });
    expect((await ca.get(certificate.serialNumber)).status).toBe('revoked');
  });
});
