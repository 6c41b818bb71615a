import { randomBytes } from 'node:crypto';
import { expect, test } from 'vitest';
import { chain, der } from '../pki/index.js';
import {
  about,
  askOcsp,
  client,
  fileOf,
  inAnotherProcess,
  newCa,
  ocspRequest,
  open,
  refusal,
  serialOf,
  statusOf,
  travel,
} from './world.js';

// RFC 6960, 4.2.1.
const MALFORMED = Buffer.from('30030a0101', 'hex');
const UNAUTHORIZED = Buffer.from('30030a0106', 'hex');

async function setUp(options) {
  const { ca, dir } = await newCa(options);
  const [good, revoked] = await ca.certify('ssl', [client('good'), client('revoked')]);
  await ca.revokeSerial(serialOf(revoked), { reason: 'keyCompromise' });
  return { ca, dir, good, revoked };
}

/** The question about one certificate, `count` times, with these extensions. */
function requestWith(issued, count, ...extensions) {
  const [body] = der.children(ocspRequest(['-no_nonce', ...about(issued)]));
  const [item] = der.children(body);
  const list = der.sequenceOf(Array(count).fill(der.sequence(item)));
  return der.sequence(
    der.sequence(list, extensions.length > 0 && der.explicit(2, der.sequenceOf(extensions))),
  );
}

const nonce = (length) =>
  der.sequence(der.oid('1.3.6.1.5.5.7.48.1.2'), der.octetString(der.octetString(randomBytes(length))));

test.each(['-sha1', '-sha256'])(
  'answers good, revoked and unknown to one question with %s',
  async (digest) => {
    const { ca, good, revoked } = await setUp();
    const never = ['0x1234', '0', `-0x${serialOf(good)}`, `0x${good.chain[0].serialNumber}`].flatMap(
      (serial) => ['-serial', serial],
    );
    const { statuses, text } = await askOcsp(
      ca,
      [digest, ...about(good), ...about(revoked), ...never],
      good.chain,
    );
    expect(statuses).toEqual(['good', 'revoked', 'unknown', 'unknown', 'unknown', 'unknown']);
    expect(text).toMatch(/Revocation Reason: keyCompromise.*Next Update.*OCSP Nonce/s);
  },
);

test('answers a question that mixes digests', async () => {
  const { ca, good, revoked } = await setUp();
  const question = ['-sha256', ...about(revoked), '-sha1', ...about(good), '-sha384', ...about(revoked)];
  const { statuses, text } = await askOcsp(ca, question, good.chain);
  expect(statuses).toEqual(['revoked', 'good', 'revoked']);
  expect(text).toMatch(/sha256.*sha1.*sha384/s);
});

test("is not authorised for another CA's certificates, nor the root's", async () => {
  const { ca, good } = await setUp();
  const stranger = chain({ intermediate: { subject: 'Test Issuing CA 1' } }).intermediate;
  const withOurSerial = ['-issuer', fileOf(stranger.pem), '-serial', `0x${serialOf(good)}`];
  expect(await ca.ocsp(ocspRequest(withOurSerial))).toEqual(UNAUTHORIZED);
  expect(await ca.ocsp(ocspRequest(about({ certificate: good.chain[0], chain: [good.chain[1]] })))).toEqual(
    UNAUTHORIZED,
  );
  const mixed = await ca.ocsp(ocspRequest([...withOurSerial, ...about(good)]));
  // The CertStatus choices are [2] for unknown and [0] for good, each before a GeneralizedTime.
  expect(mixed.toString('hex').match(/8[02]00180f/g)).toEqual(['8200180f', '8000180f']);
});

test('refuses what is malformed or beyond the limits', async () => {
  const { ca, good } = await setUp();
  const one = requestWith(good, 1);
  const critical = der.sequence(der.oid('1.2.3'), der.TRUE, der.octetString(der.NULL));
  for (const request of [
    Buffer.alloc(0),
    Buffer.from('GET /'),
    Buffer.alloc(2 ** 20, 0x30),
    one.subarray(0, -1),
    Buffer.concat([one, Buffer.of(0)]),
    requestWith(good, 0),
    requestWith(good, 33),
    requestWith(good, 1, nonce(129)),
    requestWith(good, 1, critical),
  ]) {
    expect(await ca.ocsp(request)).toEqual(MALFORMED);
  }
  expect((await ca.ocsp(requestWith(good, 32, nonce(128)))).length).toBeGreaterThan(3000);
  await expect(ca.ocsp(one.toString('base64'))).rejects.toMatchObject(refusal('INVALID_ARGUMENT'));
});

test('no change of one byte makes a revoked certificate good, or throws', async () => {
  const { ca, revoked } = await setUp();
  const request = requestWith(revoked, 1);
  expect(await ca.ocsp(request)).not.toEqual(MALFORMED);
  for (const [at, byte] of request.entries()) {
    for (const mask of [0x01, 0x80]) {
      const answer = await ca.ocsp(Buffer.from(request).fill(byte ^ mask, at, at + 1));
      expect(answer.toString('hex')).not.toContain('8000180f');
    }
  }
});

test('repeats a signed answer, but not past half of its life or a revocation in another process', async () => {
  const { ca, dir, good } = await setUp();
  const request = requestWith(good, 1);
  const first = Buffer.from(await ca.ocsp(request));
  (await ca.ocsp(request)).fill(0);
  expect(await ca.ocsp(request)).toEqual(first);
  expect(await statusOf(ca, good, '-no_nonce')).toBe('good');
  travel(1 / 47);
  expect(await ca.ocsp(request)).not.toEqual(first);
  inAnotherProcess(dir, 'revokeSerial', serialOf(good));
  expect(await statusOf(ca, good, '-no_nonce')).toBe('revoked');
});

test('throws when it cannot sign, and makes up no answer', async () => {
  const { dir, good } = await setUp();
  await expect((await open(dir, {})).ocsp(requestWith(good, 1))).rejects.toMatchObject(
    refusal('PASSPHRASE_REQUIRED'),
  );
});
