import { X509Certificate } from 'node:crypto';
import { Certificate } from 'certpath';
import { allowFingerprints, allowNames } from 'certpath/middleware';
import { expect, test } from 'vitest';
import { Peer } from '../../src/middleware/peer.ts';
import { alice, bob, client } from './world.js';

const peerOf = ({ der }) => new Peer([new Certificate(der)]);
const named = (subjectAltName, options) => peerOf(client('admin.test', { subjectAltName, ...options }));

test.each([
  [{ dns: ['A.test'] }, { dns: 'a.TEST' }, true],
  [{ dns: ['a.test'] }, { dns: 'a.test.evil.test' }, false],
  [{ dns: ['a.test'] }, { dns: 'a.test\0.evil.test' }, false],
  [{ dns: ['a.test'] }, { dns: '*.test' }, false],
  [{ dns: ['a.test'] }, { uri: 'a.test' }, false],
  [{ dns: ['admin.test'] }, { dns: 'b.test' }, false],
  [{ dns: ['*.a.test'] }, { dns: 'b.a.test' }, true],
  [{ dns: ['*.a.test'] }, { dns: 'c.b.a.test' }, false],
  [{ dns: ['*.a.test'] }, { dns: 'a.test' }, false],
  [{ dns: ['*.a.test'] }, { dns: '*.a.test' }, false],
  [{ dns: [] }, { dns: 'a.test' }, false],
  [{ email: ['al@A.test'] }, { email: 'al@a.TEST' }, true],
  [{ email: ['al@a.test'] }, { email: 'AL@a.test' }, false],
  [{ ip: ['0:0:0:0:0:0:0:1'] }, { ip: '::1' }, true],
  [{ ip: ['127.0.0.1'] }, { dns: '127.0.0.1' }, false],
  [{ uri: ['urn:a'] }, { uri: 'urn:a' }, true],
  [{ uri: ['urn:a'] }, { uri: 'urn:a:b' }, false],
  [{ dns: ['x.test'], commonName: ['admin.test'] }, { dns: 'b.test' }, true],
  [{ subject: ['CN=admin.test'] }, { dns: 'b.test' }, true],
  [{ spiffeId: ['spiffe://a.test/b'] }, { uri: 'spiffe://a.test/b' }, true],
  [{ spiffeId: ['spiffe://a.test/*'] }, { uri: 'spiffe://a.test/b/c' }, true],
  [{ spiffeId: ['spiffe://a.test/*'] }, { uri: 'spiffe://a.test.evil/b' }, false],
  [{ spiffeId: ['spiffe://a.test/b/*'] }, { uri: 'spiffe://a.test/b/c/d' }, true],
  [{ spiffeId: ['spiffe://a.test/b/*'] }, { uri: 'spiffe://a.test/bc/d' }, false],
  [{ spiffeId: ['spiffe://a.test/b/*'] }, { uri: 'spiffe://a.test/b' }, false],
  [{ spiffeId: ['spiffe://a.test/b/*'] }, { uri: 'spiffe://a.test/b/../c' }, false],
])('allowNames(%j), given %j: %s', (names, name, expected) => {
  const [rule, peer] = [allowNames(names), named([name])];
  expect([rule(peer), rule(peer)]).toEqual([expected, expected]);
});

test.each([
  [['alice'], /object of options/],
  [{}, /at least one/],
  [{ dsn: ['a.test'] }, /Did you mean "dns"/],
  [{ dns: 'a.test' }, /an array/],
  [{ dns: ['*'] }, /a DNS name/],
  [{ commonName: [undefined] }, /non-empty string/],
  [{ ip: ['10.0.0.0/8'] }, /an IP address/],
  [{ spiffeId: ['spiffe://a.test'] }, /with a path/],
])('allowNames(%j) is a mistake', (names, message) => expect(() => allowNames(names)).toThrow(message));

test.each([
  'spiffe://a.test',
  'spiffe://a.test/',
  'spiffe://A.test/b',
  'spiffe://a.test:1/b',
  'spiffe://u@a.test/b',
  'spiffe://a.test//b',
  'spiffe://a.test/./b',
  'spiffe://a.test/b?c',
  'spiffe://a.test/%62',
  'spiffe://a.test/b\n',
  'https://a.test/b',
])('%j is no SPIFFE ID', (uri) => expect(named([{ uri }]).spiffeId).toBeUndefined());

test('nor is one beside another URI, or in a certificate that can sign others', () => {
  const id = { uri: 'spiffe://a.test/.b' };
  expect(named([id, { dns: 'a.test' }]).spiffeId).toBe(id.uri);
  expect(named([id, { uri: 'urn:a' }]).spiffeId).toBeUndefined();
  expect(named([id], { basicConstraints: { ca: true } }).spiffeId).toBeUndefined();
  expect(named([id], { keyUsage: ['keyCertSign'] }).spiffeId).toBeUndefined();
});

test('allowFingerprints takes SHA-256 as Node and sha256sum print it, and no other digest', () => {
  const { fingerprint, fingerprint256 } = new X509Certificate(alice.pem);
  for (const text of [fingerprint256, fingerprint256.replaceAll(':', '').toLowerCase()])
    expect([alice, bob].map(peerOf).map(allowFingerprints([text]))).toEqual([true, false]);
  expect(() => allowFingerprints([fingerprint])).toThrow(/SHA-256/);
  expect(() => allowFingerprints(fingerprint256)).toThrow(/an array/);
});
