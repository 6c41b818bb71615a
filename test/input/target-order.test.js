// A bundle as the target, with the leaf somewhere after its issuer.
import { X509Certificate } from 'node:crypto';
import { buildChain, Certificate, StoreContext, Verifier } from 'certpath';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { addon } from '../../src/native/addon.ts';
import { bundle, days, der, intermediate, leaf, root } from '../pki/index.js';
import { verdict } from '../verify/verdicts.js';
import { dersOf, errorOf, pkcs7 } from './samples.js';

const anchor = root();
// With this key usage, the CA itself passes as a TLS client.
const ca = intermediate(anchor, { keyUsage: ['digitalSignature', 'keyCertSign'] });
const expired = leaf(ca, { subject: 'expired', notBefore: days(-9), notAfter: days(-2) });
const newVerifier = (options) => new Verifier({ trust: anchor.pem, purpose: 'sslclient', ...options });
const ders = (...list) => list.map((one) => one.der);
const AMBIGUOUS = { code: 'AMBIGUOUS_INPUT' };

const CALLS = {
  verify: (target, untrusted) => newVerifier().verify(target, { untrusted }),
  verifySync: (target, untrusted) => newVerifier().verifySync(target, { untrusted }),
  'verify with a callback': (target, untrusted) =>
    newVerifier().verify(target, { untrusted, callback: (ok) => ok === 1 }),
  'verifySync with a callback': (target, untrusted) =>
    newVerifier().verifySync(target, { untrusted, callback: (ok) => ok === 1 }),
  'verify with no shortcut': (target, untrusted) =>
    newVerifier({ accelerate: false }).verify(target, { untrusted }),
  'StoreContext.init': (target, untrusted) => new StoreContext().init(anchor.pem, target, untrusted),
  'StoreContext.setTarget': (target, untrusted) =>
    new StoreContext().init(anchor.pem, undefined, untrusted).setTarget(target),
  buildChain: (target, untrusted) => buildChain(target, { untrusted }),
};

describe.each(Object.entries(CALLS))('%s', (_, call) => {
  test.each([
    ['PEM', bundle(ca, expired)],
    ['joined DER', Buffer.concat(ders(ca, expired))],
    ['an array of DER', ders(ca, expired)],
    ['nested arrays', [[ca.pem], [[expired.der]]]],
    ['a JSON list', JSON.stringify(dersOf([ca, expired]))],
    ['Certificates', Certificate.allFrom(bundle(ca, expired))],
    ["Node's objects", [new X509Certificate(ca.pem), new X509Certificate(expired.pem)]],
    ['a CA before PKCS#7', [ca.pem, pkcs7(ders(expired, anchor))]],
    ['a whole chain in reverse', bundle(anchor, ca, expired)],
    ['a leaf between its CAs', bundle(anchor, expired, ca)],
    ['a leaf after many CAs', bundle(...Array(12).fill(ca), expired)],
    ['a root and a leaf whose intermediate is untrusted', bundle(anchor, expired), ca.pem],
  ])('refuses an issuer before its leaf in %s', async (_, target, untrusted) => {
    await expect(async () => call(target, untrusted)).rejects.toMatchObject(AMBIGUOUS);
  });
});

test('the error names both certificates and the way out', () => {
  expect(errorOf(() => newVerifier().verifySync(bundle(anchor, ca, expired))).message).toMatch(
    /"CN=Test Root".*"CN=expired".*certificate 3.*leaf first.*untrusted/,
  );
});

test("the path may lead through the verifier's own intermediates", () => {
  const verifier = newVerifier({ untrusted: ca.pem });
  expect(errorOf(() => verifier.verifySync(bundle(anchor, expired)))).toMatchObject(AMBIGUOUS);
});

test('a version 1 root counts as a CA, and a leaf with unusable extensions as a leaf', () => {
  const old = root({ version: 1 });
  const unusable = leaf(ca, {
    keyUsage: undefined,
    extensions: [{ oid: '2.5.29.15', value: der.integer(1) }],
  });
  for (const target of [bundle(old, leaf(old, { version: 1 })), bundle(ca, unusable)])
    expect(errorOf(() => newVerifier().verifySync(target))).toMatchObject(AMBIGUOUS);
});

test('a cached verdict on the CA does not answer for the bundle', async () => {
  const verifier = newVerifier();
  const apart = () => verifier.verifySync(ca.der, { untrusted: expired.der }).ok;
  expect([apart(), apart(), verifier.stats().cacheHits]).toEqual([true, true, 1]);
  expect(errorOf(() => verifier.verifySync(ders(ca, expired)))).toMatchObject(AMBIGUOUS);
  await expect(verifier.verify(ders(ca, expired))).rejects.toMatchObject(AMBIGUOUS);
  expect(apart()).toBe(true);
});

test('a context that refuses a bundle keeps its target', () => {
  const context = new StoreContext().init(anchor.pem, bundle(expired, ca));
  expect(errorOf(() => context.setTarget(bundle(ca, expired)))).toMatchObject(AMBIGUOUS);
  expect(verdict(context.verifyCertSync())).toBe('CERT_HAS_EXPIRED at 0');
});

const namesake = intermediate(anchor);
test.each([
  ['the leaf first', bundle(expired, anchor, ca), expired],
  ['the leaf twice', bundle(expired, expired, ca), expired],
  ['PKCS#7, which has no order', pkcs7(ders(anchor, ca, expired)), expired],
  ['CAs alone', bundle(anchor, ca), anchor],
  ['a CA and the leaf of another with its name', bundle(namesake, expired), namesake],
  ["a TLS peer's chain", { raw: ca.der, issuerCertificate: { raw: expired.der } }, ca],
])('a target with %s is verified', (_, target, expected) => {
  const context = new StoreContext().init(anchor.pem, target);
  for (const result of [newVerifier().verifySync(target), context.verifyCertSync()])
    expect((result.chain ?? result.partialChain)[0].der).toEqual(expected.der);
  expect(buildChain(target)[0].der).toEqual(expected.der);
});

test('a leaf that comes first is parsed only to verify it', async () => {
  const verifier = newVerifier();
  verifier.verifySync(ders(leaf(ca), ca));
  const parsers = ['checkCertificate', 'describeCertificate', 'checkPurpose', 'checkIssued'];
  const spies = parsers.map((name) => vi.spyOn(addon, name));
  onTestFinished(() => vi.restoreAllMocks());
  const target = ders(leaf(ca), ca);
  expect([(await verifier.verify(target)).ok, verifier.verifySync(target).ok]).toEqual([true, true]);
  expect([verifier.stats().cacheHits, ...spies.flatMap(({ mock }) => mock.calls)]).toEqual([1]);
  errorOf(() => verifier.verifySync(ders(ca, expired)));
  expect(addon.checkIssued).toHaveBeenCalled();
});
