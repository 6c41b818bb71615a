// A user of the real easy-rsa, before the real OpenVPN.
import { execFileSync } from 'node:child_process';
import { cpSync, existsSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { commandsIn } from '../../cli/ca/session.js';
import { fetchPackage } from '../../debian.js';
import { tryOpenVpn } from '../../openvpn/index.js';
import { scratchFolder } from '../../pki/index.js';

test('OpenVPN refuses an imported user who is revoked by name, and lets the others in', async () => {
  const { cwd, ok } = commandsIn(scratchFolder());
  const folder = 'usr/share/easy-rsa';
  cpSync(join(existsSync(`/${folder}`) ? '/' : fetchPackage('easy-rsa'), folder), cwd, { recursive: true });
  const env = { ...process.env, EASYRSA_BATCH: '1', EASYRSA_ALGO: 'ec', EASYRSA_CURVE: 'prime256v1' };
  const made = ['ca', 'server-full server', 'client-full alice', 'client-full bob'];
  for (const words of ['init-pki', ...made.map((what) => `build-${what} nopass`)])
    execFileSync('./easyrsa', words.split(' '), { cwd, env, stdio: 'pipe' });
  await ok('init ca --issuer-cert pki/ca.crt --issuer-key pki/private/ca.key');
  await ok('import ca pki --family ssl');
  await ok('issue ca SSLClient --dns bob');
  await ok('revoke ca ssl --dns bob');
  await ok('crl ca --out vpn.crl');

  const as = (name) => `--ca pki/ca.crt --cert pki/issued/${name}.crt --key pki/private/${name}.key`;
  const attempt = (name) =>
    tryOpenVpn({ cwd, server: `${as('server')} --crl-verify vpn.crl`, client: as(name) });
  expect([await attempt('alice'), await attempt('bob')]).toEqual(['connected', 'certificate revoked']);
});
