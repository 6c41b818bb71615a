// What was done to the CA of every sample. Samples exist, so add to this only in a new function.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { CertificateAuthority } from 'certpath/ca';

const passphrase = 'thrown away';
const acting = { actor: 'sample' };
const DAY = 86_400_000;

const DEVICES = {
  name: 'devices',
  revocationKeys: ['asset'],
  templates: [
    {
      name: 'Device',
      fields: { asset: { kind: 'text', required: true } },
      subject: { CN: '{asset}' },
      extendedKeyUsage: ['clientAuth'],
      collision: ['asset'],
    },
  ],
};

export const WEB = { template: 'SSLServer', dns: ['a.example.test', 'b.example.test'], ip: '192.0.2.1' };

export async function makeSample(dir) {
  await CertificateAuthority.init(dir, {
    passphrase,
    name: 'Sample',
    publicUrl: 'http://ca.example.test',
    ...acting,
  });
  const settings = { ...JSON.parse(readFileSync(join(dir, 'ca.json'), 'utf8')), families: [DEVICES] };
  writeFileSync(join(dir, 'ca.json'), `${JSON.stringify(settings, null, 2)}\n`);
  const ca = await CertificateAuthority.open(dir, { passphrase });
  await ca.certify('vpn', [{ template: 'OpenVPNServer', dns: 'vpn.example.test' }], acting);
  await ca.rotate(acting);
  await ca.revokeIssuer('1', { reason: 'cACompromise', ...acting });
  await ca.certify('ssl', [WEB, { template: 'SSLClient', role: 'ops' }], acting);
  await ca.certify('ssl', [WEB], acting);
  await ca.certify('vpn', [{ template: 'OpenVPNClient', email: 'Alice@example.test' }], acting);
  await ca.revoke('vpn', { email: 'alice@example.test' }, { reason: 'keyCompromise', ...acting });
  await ca.certify('devices', [{ template: 'Device', asset: "Zoë's pump" }], acting);
  const old = {
    serialNumber: '0A',
    subject: 'CN=old',
    names: [['cn', 'old']],
    notAfter: new Date(Date.now() - DAY),
  };
  await ca.importRecords([old], { crlNumber: 2n ** 100n, ...acting });
  for (const id of ['1', '2']) await ca.crl(id);
  await ca.close();
}

/** Formats from SQLite's 2 and PostgreSQL's 1. */
export async function addGrants(dir) {
  const ca = await CertificateAuthority.open(dir);
  const limits = { families: ['ssl'], names: ['*.example.test', 'role:web'] };
  const { grant } = await ca.createToken({ role: 'admin', name: 'gone', ...acting });
  await ca.revokeGrant(grant.id, acting);
  await ca.createToken({
    role: 'issuer',
    name: 'deploy',
    ...limits,
    expiresAt: new Date(Date.now() + 9 * DAY),
    ...acting,
  });
  const [{ serialNumber }] = (await ca.search({ name: 'ops' })).items;
  await ca.grantCertificate(serialNumber, { role: 'auditor', name: 'ops', ...acting });
  await ca.close();
}

/** Formats from SQLite's 3 and PostgreSQL's 2. */
export async function addRenewal(dir) {
  const ca = await CertificateAuthority.open(dir, { passphrase });
  const [{ certificate }] = await ca.certify('ssl', [{ template: 'SSLClient', role: 'renewed' }], acting);
  await ca.renew(certificate.serialNumber, acting);
  await ca.close();
}
