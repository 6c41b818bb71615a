// OpenVPN lets in a certificate whose issuer has no CRL in its file, so a list that is left out fails open.
import { readdirSync, rmSync } from 'node:fs';
import { expect, test } from 'vitest';
import { withFreshCa } from '../cli/ca/session.js';
import { tryOpenVpn } from './index.js';

async function setUp() {
  const ca = await withFreshCa();
  await ca.ok('issue ca OpenVPNServer --dns vpn.test --out server');
  const credentials = (name) => `--ca ca/root.pem --cert ${name}.crt --key ${name}.key`;
  return {
    ca,
    enrol: (name) => ca.ok(`issue ca OpenVPNClient --email ${name}@vpn.test --out ${name}`),
    connect: (name) =>
      tryOpenVpn({
        cwd: ca.cwd,
        server: `${credentials('server')} --remote-cert-tls client --crl-verify vpn.crl`,
        client: `${credentials(name)} --remote-cert-tls server`,
      }),
  };
}

test('OpenVPN lets a user in until the CRL file has the revocation', async () => {
  const { ca, enrol, connect } = await setUp();
  await enrol('alice');
  await ca.ok('crl ca --out vpn.crl');
  expect(await connect('alice')).toBe('connected');
  await ca.ok('revoke ca vpn --email alice@vpn.test');
  await ca.ok('crl ca --out vpn.crl');
  expect(await connect('alice')).toBe('certificate revoked');
});

test('OpenVPN keeps a revoked user out after a rotation, and after the old key is gone', async () => {
  const { ca, enrol, connect } = await setUp();
  await Promise.all(['alice', 'bob'].map(enrol));
  await ca.ok('revoke ca vpn --email alice@vpn.test');
  await ca.ok('crl ca --out vpn.crl');
  await ca.ok('rotate ca');
  await enrol('carol');
  await ca.ok('crl ca --out vpn.crl');
  const everyone = () => Promise.all(['alice', 'bob', 'carol'].map(connect));
  expect(await everyone()).toEqual(['certificate revoked', 'connected', 'connected']);

  rmSync(ca.path(`ca/keys/${readdirSync(ca.path('ca/keys')).find((name) => name.startsWith('issuer-1-'))}`));
  await ca.ok('revoke ca vpn --email carol@vpn.test');
  await ca.ok('crl ca --out vpn.crl');
  expect(await everyone()).toEqual(['certificate revoked', 'connected', 'certificate revoked']);
});
