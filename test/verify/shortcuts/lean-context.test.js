import { ECDH } from 'node:crypto';
import { Certificate } from 'certpath';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { addon } from '../../../src/native/addon.ts';
import { der, generateKey, intermediate, KEY_TYPES, leaf, root } from '../../pki/index.js';
import { Comparison } from './comparison.js';
import { seeded } from './seeded.js';

const isLean = (certificate) => addon.checkCertificate(certificate.der.toString('latin1'));

const KEYS = Object.fromEntries(
  KEY_TYPES.map((type) => [type, generateKey(type === 'dsa' ? { type, bits: 1024 } : type)]),
);
const OTHER_TYPES = ['rsa-pss', 'dsa', 'ed448'];

describe.each(KEY_TYPES)('a key of type %s', (type) => {
  const key = KEYS[type];
  const usual = root();

  test.each(['anchor', 'intermediate'])('of an %s checks signatures as ever', async (place) => {
    const anchor = place === 'anchor' ? root({ key }) : usual;
    const ca = place === 'anchor' ? anchor : intermediate(anchor, { key });
    const call = { untrusted: ca === anchor ? [] : [ca] };
    const comparison = new Comparison({ trust: [anchor] });
    const [good, bad] = [leaf(ca), leaf(ca, { badSignature: true })];
    const verdicts = [await comparison.verdict(good, call), await comparison.verdict(bad, call)];
    if (type === 'explicit-curve') expect(verdicts).not.toContain('ok');
    else expect(verdicts).toEqual(['ok', 'CERT_SIGNATURE_FAILURE at 0']);
  });

  test(`is parsed in the ${OTHER_TYPES.includes(type) ? 'ordinary' : 'lean'} context, and so is what it signs`, () => {
    expect(isLean(leaf(usual, { key }))).toBe(!OTHER_TYPES.includes(type));
    expect(isLean(leaf(root({ key })))).toBe(!OTHER_TYPES.includes(type));
  });
});

test.each([
  ['rsa', { digest: 'md5' }, false],
  ['rsa', { digest: 'sha1' }, false],
  ['rsa', { digest: 'sha384' }, true],
  ['rsa', { digest: 'sha512' }, true],
  ['rsa', { pss: true }, false],
  ['p256', { digest: 'sha224' }, false],
  ['p256', { digest: 'sha384' }, true],
  ['p256', { digest: 'sha512' }, true],
])('a signature by %s with %j is checked as ever', async (type, signing, lean) => {
  const anchor = root({ key: KEYS[type] });
  const comparison = new Comparison({ trust: [anchor] });
  const good = leaf(anchor, signing);
  expect(await comparison.verdict(good)).toBe('ok');
  expect(await comparison.verdict(leaf(anchor, { ...signing, badSignature: true }))).toBe(
    'CERT_SIGNATURE_FAILURE at 0',
  );
  expect(isLean(good)).toBe(lean);
});

describe.each([
  ['p256', 'prime256v1', 128],
  ['p384', 'secp384r1', 192],
])('a point for %s', (type, curve, securityBits) => {
  const key = KEYS[type];
  const [algorithm, bits] = der.children(key.spki);
  const point = bits.subarray(1);
  const size = (point.length - 1) / 2;
  const anchor = root();
  const target = leaf(intermediate(anchor, { key }));
  const withPoint = (bytes) =>
    intermediate(anchor, { key, spki: der.sequence(der.sequence(algorithm), der.bitString(bytes)) });
  const verdictWith = (ca) => new Comparison({ trust: [anchor] }).verdict(target, { untrusted: [ca] });

  test.each(['uncompressed', 'compressed', 'hybrid'])('that is %s is the same key', async (form) => {
    const ca = withPoint(ECDH.convertKey(point, curve, undefined, undefined, form));
    expect(isLean(ca)).toBe(true);
    expect(new Certificate(ca.der).key).toMatchObject({ curve, securityBits });
    expect(await verdictWith(ca)).toBe('ok');
  });

  test("that is another's does not verify, before or after the right one", async () => {
    const other = withPoint(der.children(generateKey(type).spki)[1].subarray(1));
    expect(await verdictWith(other)).toBe('CERT_SIGNATURE_FAILURE at 0');
    expect(await verdictWith(withPoint(point))).toBe('ok');
    expect(await verdictWith(other)).toBe('CERT_SIGNATURE_FAILURE at 0');
  });

  async function expectNoKey(bytes) {
    const ca = withPoint(bytes);
    expect(await verdictWith(ca)).not.toBe('ok');
    // Nothing is signed with a leaf's key, so only the parser stands between a bad point and an accept.
    const holder = leaf(anchor, { spki: der.sequence(der.sequence(algorithm), der.bitString(bytes)) });
    expect(await new Comparison({ trust: [anchor] }).verdict(holder)).not.toBe('ok');
    expect(isLean(ca)).toBe(false);
  }

  test.each([
    ['zero', Buffer.concat([Buffer.of(4), Buffer.alloc(2 * size)])],
    ['beyond the field', Buffer.concat([Buffer.of(4), Buffer.alloc(2 * size, 0xff)])],
    ['too short', point.subarray(0, -1)],
    ['too long', Buffer.concat([point, Buffer.of(0)])],
    ['of no known form', Buffer.concat([Buffer.of(5), point.subarray(1)])],
  ])('that is %s is no key', (_, bytes) => expectNoKey(bytes));

  test('that is off the curve is no key', async () => {
    const property = fc.asyncProperty(fc.integer({ min: 1, max: 2 * size }), fc.nat(7), (index, bit) => {
      const bytes = Buffer.from(point);
      bytes[index] ^= 1 << bit;
      return expectNoKey(bytes);
    });
    await fc.assert(property, seeded(5));
  });
});
