import { expect, test } from 'vitest';
import { crl, days, intermediate, root } from '../pki/index.js';
import { advance, anchor, ca, chainOf, checkerWith, client, eventually, later, outcome } from './parties.js';
import { heldBack, serve } from './server.js';

const HOUR = 3_600_000;
const twin = root({ subject: ca.subject });

async function point(first, options) {
  const site = await serve(() => first.der);
  const checker = checkerWith({ sources: ['crl'], ...options });
  const publish = (next) => {
    site.answer = () => next.der ?? next;
  };
  return { site, checker, publish, status: (serial) => outcome(checker, client({ crl: site.url, serial })) };
}

test('one download serves every certificate of the CA, also when they come at once', async () => {
  const { site, status } = await point(crl(ca, { entries: [2], filler: 20_000 }));
  expect(await Promise.all([1, 2, 3].map(status))).toEqual(['good', 'revoked', 'good']);
  expect(await status(4)).toBe('good');
  expect(site.requests).toHaveLength(1);
});

test('a revocation has its time, reason and source', async () => {
  const date = days(-3);
  const { site, checker } = await point({
    der: crl(ca, { entries: [{ serial: 2, date, reason: 'superseded' }] }).pem,
  });
  expect(await checker.check(chainOf(client({ crl: site.url, serial: 2 })))).toMatchObject({
    status: 'revoked',
    source: 'crl',
    url: site.url,
    revokedAt: date,
    reason: 'superseded',
  });
});

test.each([
  ['has a damaged signature', crl(ca, { badSignature: true }), 'UNTRUSTED_RESPONSE'],
  ["is a namesake's", crl(twin, { authorityKeyIdentifier: null }), 'UNTRUSTED_RESPONSE'],
  ['is forged to revoke', crl(ca, { entries: [1], signingKey: twin.key }), 'UNTRUSTED_RESPONSE'],
  ["is the root's", crl(anchor), 'UNTRUSTED_RESPONSE'],
  ['is for CAs only', crl(ca, { issuingDistributionPoint: { onlyCa: true } }), 'UNTRUSTED_RESPONSE'],
  [
    'is for another point',
    crl(ca, { issuingDistributionPoint: { uri: 'http://other.test/' } }),
    'UNTRUSTED_RESPONSE',
  ],
  [
    'covers one reason only',
    crl(ca, { issuingDistributionPoint: { reasons: ['superseded'] } }),
    'UNTRUSTED_RESPONSE',
  ],
  ['is a delta', crl(ca, { number: 2, deltaOf: 1 }), 'BAD_RESPONSE'],
  [
    'has an unknown critical extension',
    crl(ca, { extensions: [{ oid: '1.2.3', critical: true }] }),
    'BAD_RESPONSE',
  ],
  ['has expired', crl(ca, { thisUpdate: days(-2), nextUpdate: days(-1) }), 'STALE_RESPONSE'],
  ['is not valid yet', crl(ca, { thisUpdate: days(1) }), 'STALE_RESPONSE'],
  ['is old, with no nextUpdate', crl(ca, { nextUpdate: null }), 'STALE_RESPONSE'],
  ['is cut off', { der: crl(ca).der.subarray(0, 90) }, 'BAD_RESPONSE'],
  ['is a certificate', ca, 'BAD_RESPONSE'],
  ['comes twice', { der: crl(ca).pem.repeat(2) }, 'BAD_RESPONSE'],
])('the status is unknown if the CRL %s', async (_, list, code) => {
  expect(await (await point(list)).status(1)).toBe(code);
});

test('a CRL for that very point, or a fresh one with no nextUpdate, is believed', async () => {
  const { site, publish, status } = await point({});
  publish(crl(ca, { issuingDistributionPoint: { uri: site.url, onlyUser: true } }));
  expect(await status(1)).toBe('good');
  expect(await (await point(crl(ca, { thisUpdate: days(0), nextUpdate: null }))).status(1)).toBe('good');
});

test('a CA that may not sign CRLs is not believed', async () => {
  const issuer = intermediate(anchor, { keyUsage: ['keyCertSign'] });
  const { site, checker } = await point(crl(issuer));
  expect(await outcome(checker, client({ crl: site.url, issuer }))).toBe('UNTRUSTED_RESPONSE');
});

test("one CA's CRL does not serve a namesake at the same address", async () => {
  const { site, checker, status } = await point(crl(ca, { authorityKeyIdentifier: null }));
  expect(await status(1)).toBe('good');
  const issuer = intermediate(anchor);
  expect(await outcome(checker, client({ crl: site.url, serial: 1, issuer }))).toBe('UNTRUSTED_RESPONSE');
});

test('it is downloaded again after refreshInterval, with its validator', async () => {
  const { site, checker } = await point({});
  let edition = crl(ca);
  let etag = '"1"';
  site.answer = ({ headers }, response) =>
    headers['if-none-match'] === etag ? 304 : response.setHeader('etag', etag) && edition.der;
  const certificate = client({ crl: site.url });
  expect(await outcome(checker, certificate)).toBe('good');
  advance(HOUR);
  expect(await outcome(checker, certificate)).toBe('good');
  await eventually(() => site.requests.length).toBe(2);
  [edition, etag] = [crl(ca, { number: 2, entries: [certificate] }), '"2"'];
  await eventually(later(HOUR, () => outcome(checker, certificate))).toBe('revoked');
  expect(site.requests.slice(0, 3).map(({ headers }) => headers['if-none-match'])).toEqual([
    undefined,
    '"1"',
    '"1"',
  ]);
});

test('while its refresh hangs, a valid CRL answers known and new certificates at once', async () => {
  const { site, checker, status } = await point(crl(ca, { entries: [2] }));
  const known = client({ crl: site.url, serial: 1 });
  expect(await outcome(checker, known)).toBe('good');
  site.answer = heldBack(() => crl(ca, { number: 2, entries: [1, 2, 3] }).der);
  advance(HOUR);
  expect([await outcome(checker, known), await status(2), await status(3)]).toEqual([
    'good',
    'revoked',
    'good',
  ]);
  site.answer.release();
  await eventually(() => outcome(checker, known)).toBe('revoked');
  expect(site.requests).toHaveLength(2);
});

test('a good answer that is due does not outlast a newer CRL that is already in hand', async () => {
  const { site, checker, publish, status } = await point(crl(ca));
  const idle = client({ crl: site.url, serial: 1 });
  expect(await outcome(checker, idle)).toBe('good');
  publish(crl(ca, { number: 2, entries: [1, 2] }));
  advance(HOUR);
  await eventually(() => status(2)).toBe('revoked');
  expect(await outcome(checker, idle)).toBe('revoked');
});

test('a validator that the server chokes on does not keep the next CRL away', async () => {
  const checker = checkerWith();
  const site = await serve((_, response) => response.setHeader('etag', '"planted"') && crl(ca).der);
  const certificate = client({ crl: site.url });
  expect(await outcome(checker, certificate)).toBe('good');
  const next = crl(ca, { number: 2, entries: [certificate] });
  site.answer = ({ headers }) => (headers['if-none-match'] ? 400 : next.der);
  advance(HOUR);
  expect(await outcome(checker, certificate)).toBe('good');
  await eventually(later(HOUR, () => outcome(checker, certificate))).toBe('revoked');
});

test.each([
  ['an older CRL', crl(ca, { number: 4 })],
  ['a forged one', crl(ca, { number: 99, signingKey: twin.key })],
  ['one with another scope', crl(ca, { number: 99, issuingDistributionPoint: { onlyCa: true } })],
  ['an outage', 503],
])('%s does not displace the CRL in hand', async (_, next) => {
  const { site, publish, status } = await point(crl(ca, { number: 5, entries: [2, 5] }), { softFail: true });
  expect(await status(1)).toBe('good');
  publish(next);
  advance(HOUR);
  expect([await status(2), await status(3)]).toEqual(['revoked', 'good']);
  await eventually(later(HOUR, async () => (await status(3)) && site.requests.length)).toBeGreaterThan(2);
  expect([await status(4), await status(5)]).toEqual(['good', 'revoked']);
  publish(crl(ca, { number: 6, entries: [4] }));
  await eventually(later(HOUR, () => status(4))).toBe('revoked');
});

test('what an expired CRL lists is still revoked under soft-fail, even if it was never asked about', async () => {
  const { publish, status } = await point(crl(ca, { entries: [2], nextUpdate: days(0.01) }), {
    softFail: true,
  });
  expect(await status(1)).toBe('good');
  publish(503);
  advance(HOUR / 2);
  expect([await status(1), await status(2)]).toEqual(['soft BAD_RESPONSE', 'revoked']);
});

test('while its point is failing, a valid CRL serves without waiting, and the next point is tried', async () => {
  const { site, checker, publish } = await point(crl(ca));
  const mirror = await serve(() => 503);
  const certificate = client({ crl: [site.url, mirror.url] });
  const status = () => outcome(checker, certificate);
  await status();
  publish(503);
  advance(HOUR);
  expect(await status()).toBe('good');
  mirror.answer = heldBack(() => crl(ca, { number: 2, entries: [certificate] }).der);
  advance(10_000);
  expect(await status()).toBe('good');
  mirror.answer.release();
  await eventually(later(10_000, status)).toBe('revoked');
});

test('a CRL past limits.crlBytes is not read', async () => {
  expect(await (await point(crl(ca), { limits: { crlBytes: 100 } })).status(1)).toBe('BAD_RESPONSE');
});
