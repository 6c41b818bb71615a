// The guides, followed from top to bottom. A comment after a command is what that command prints.
import { sign } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { freePort } from '../middleware/programs.js';
import { tryOpenVpn } from '../openvpn/index.js';
import { chain, crl, days, intermediate, leaf, writeFiles } from '../pki/index.js';
import { blocks } from './pages.js';
import { newPlace } from './place.js';

const promised = (script) => Array.from(script.matchAll(/ # (.*)$/gm), ([, line]) => line);

test('the mTLS service admits a client, refuses it once revoked, and admits its new certificate', async () => {
  const page = 'docs/guides/mtls.md';
  const { cwd, shell } = newPlace();
  const port = await freePort();
  const onPort = (code) => code.replace('8443', port);
  const [install, makeCa, start, revoke, again, ...rest] = blocks(page, 'sh').map(onPort);
  expect(install).toMatch(/^npm /);
  expect(rest).toEqual([]);
  writeFiles(cwd, { 'server.mjs': onPort(blocks(page, 'js')[0]) });

  const quietly = (commands) => `{\n${commands}} > /dev/null\n`;
  const awaitReload = 'until grep -q "Reloaded the CRLs" server.log; do kill -0 $!; sleep 0.1; done\n';
  const printed = await shell(
    quietly(makeCa) +
      start.replace(' &\n', ' > server.log &\n') +
      quietly(revoke) +
      awaitReload +
      again.replace(/^certpath .*\n/m, quietly),
  );
  const [hello, refused] = ['Hello, billing.example.com', 'Unauthorized'];
  expect(printed.split('\n')).toEqual([hello, refused, refused, hello]);
  expect(printed.split('\n')).toEqual(promised(start + again));
  expect(readFileSync(join(cwd, 'server.log'), 'utf8')).toMatch(/Reloaded the CRLs\nRefused: .*revoked/);
});

test("the x5c guide's function accepts its sample token, and each of its checks refuses one", async () => {
  const page = 'docs/guides/x5c.md';
  const { cwd, node, shell } = newPlace();
  const [signer, verifier] = blocks(page, 'js');
  writeFiles(cwd, { 'sign.mjs': signer, 'verify-token.mjs': verifier });
  const script = blocks(page, 'sh').join('');
  expect([await shell(script), ...promised(script)]).toEqual(['alice', 'alice']);

  const profile = {
    subjectAltName: [{ dns: 'tokens.example.com' }],
    keyUsage: ['digitalSignature'],
    extendedKeyUsage: ['1.3.6.1.4.1.32473.1'],
  };
  const [ours, theirs] = [chain({ leaf: profile }), chain({ leaf: profile })];
  writeFiles(cwd, { 'root.pem': ours.root.pem });
  const base64 = (certificates) => certificates.map(({ der }) => der.toString('base64'));
  const encode = (value) => Buffer.from(JSON.stringify(value)).toString('base64url');
  function token({ by = ours.leaf, key = by.keyPem, header, claims } = {}) {
    const signed = [
      { alg: 'ES256', x5c: base64([by, ours.intermediate]), ...header },
      { sub: 'bob', aud: 'api.example.com', exp: days(1) / 1000, ...claims },
    ]
      .map(encode)
      .join('.');
    const signature = sign('sha256', Buffer.from(signed), { key, dsaEncoding: 'ieee-p1363' });
    return `${signed}.${signature.toString('base64url')}`;
  }
  const from = (changes, make = leaf) => token({ by: make(ours.intermediate, { ...profile, ...changes }) });
  const withOwnRoot = { x5c: base64([theirs.leaf, theirs.intermediate, theirs.root]) };
  const cases = [
    [token(), /^bob$/],
    [`${token()}.more`, /Not a compact JWS/],
    [token({ header: { alg: 'none' } }), /Unsupported header/],
    [token({ header: { crit: ['b64'] } }), /Unsupported header/],
    [token({ header: { x5c: [{ data: ours.leaf.pem, passphrase: '' }] } }), /Malformed x5c/],
    [token({ header: { x5c: base64([ours.intermediate, ours.leaf]) } }), /^AMBIGUOUS_INPUT$/],
    [token({ by: theirs.leaf, header: withOwnRoot }), /Rejected chain: self.signed certificate/],
    [from({ subjectAltName: [{ dns: 'other.example.com' }] }), /Rejected chain: hostname mismatch/],
    [from({ extendedKeyUsage: ['serverAuth'] }), /Rejected chain: .* purpose/],
    [from({ keyUsage: ['keyAgreement'] }), /Not an ES256 signing certificate/],
    [from({ keyUsage: ['digitalSignature', 'keyCertSign'] }, intermediate), /Not an ES256 signing/],
    [token({ key: theirs.leaf.keyPem }), /Bad signature/],
    [token({ claims: { aud: 'other.example.com' } }), /Wrong audience, or expired/],
    [token({ claims: { exp: days(-1) / 1000 } }), /Wrong audience, or expired/],
    [token({ claims: { exp: undefined } }), /Wrong audience, or expired/],
  ];
  const printed = await node(`
    import { verifyToken } from './verify-token.mjs';
    for (const token of ${JSON.stringify(cases.map(([text]) => text))})
      console.log(await verifyToken(token).then(({ sub }) => sub, ({ code, message }) => code ?? message));`);
  expect(printed.split('\n')).toEqual(cases.map(([, outcome]) => expect.stringMatching(outcome)));
});

const VPN = 'docs/guides/openvpn.md';
// The harness has no tunnel device to give addresses on, and supplies the peer's address itself.
const [serverConf, profileBase] = blocks(VPN, 'conf').map((text) =>
  text.replace(/^(server|remote) .*\n/m, ''),
);

test("OpenVPN admits the guide's user, until the timer's command has published her revocation", async () => {
  const { cwd, shell } = newPlace();
  const [makeCa, startServer, addUser, startTimer, revoke, ...rest] = blocks(VPN, 'sh');
  expect([startServer, startTimer, ...rest].join('')).toMatch(/^(systemctl enable .*\n){2}$/);
  writeFiles(cwd, { 'server.conf': serverConf, 'profile.base': profileBase });
  const connect = () => tryOpenVpn({ cwd, server: '--config server.conf', client: '--config alice.ovpn' });
  const noPassphrase = { CERTPATH_CA_PASSPHRASE: undefined };

  await shell(`${makeCa}rm ca/keys/root.key\n${addUser}`, noPassphrase);
  expect(await connect()).toBe('connected');
  const [, timersCommand] = /^ExecStart=(.*)/m.exec(blocks(VPN, 'ini')[0]);
  await shell(revoke.replace('systemctl start vpn-crl.service', timersCommand), noPassphrase);
  expect(await connect()).toBe('certificate revoked');
});

test.each(['intermediate', 'root'])(
  "the guide's OpenVPN refuses a valid user once the %s's CRL has expired",
  async (lapsed) => {
    const { cwd } = newPlace();
    const made = chain({
      leaf: { keyUsage: ['digitalSignature'], extendedKeyUsage: ['serverAuth', 'clientAuth'] },
    });
    const listOf = (name) =>
      crl(made[name], name === lapsed ? { thisUpdate: days(-2), nextUpdate: days(-1) } : {});
    writeFiles(cwd, {
      'server.conf': serverConf,
      'ca/root.pem': made.root,
      'server.crt': [made.leaf, made.intermediate],
      'server.key': made.leaf.keyPem,
      'crls.pem': ['intermediate', 'root'].map(listOf),
    });
    const client = '--ca ca/root.pem --cert server.crt --key server.key';
    expect(await tryOpenVpn({ cwd, server: '--config server.conf', client })).toBe('CRL has expired');
  },
);
