import { Certificate } from 'certpath';
import { expect, test } from 'vitest';
import { crl, days, opensslVerify, root, scratchFolder, writeFile } from '../pki/index.js';
import { advance, anchor, ca, chainOf, checkerWith, client, eventually, later, outcome } from './parties.js';
import { heldBack, serve } from './server.js';

const HOUR = 3_600_000;
const LDAP = 'ldap:///CN=CA,CN=CDP,DC=test?deltaRevocationList?base?objectClass=cRLDistributionPoint';
const entry = (serial, reason) => ({ serial, reason });
const delta = (number, entries, more) =>
  crl(ca, { number, deltaOf: 5, entries, thisUpdate: days(-0.5 + number / 1000), ...more });

/** Laid out as Microsoft's CA does: an ldap address first, and a plus sign in the delta's name. */
async function publisher({ base, first, options }) {
  const files = { '/ca+.crl': first };
  const site = await serve(async ({ url }) => {
    const file = files[url] ?? 404;
    return typeof file === 'function' ? (await file()).der : (file.der ?? file);
  });
  const freshestCrl = [{ names: [{ uri: LDAP }, { uri: `${site.url}ca+.crl` }] }];
  const setBase = (more) => {
    files['/ca.crl'] = crl(ca, { number: 5, freshestCrl, ...more });
  };
  const setDelta = (next) => {
    files['/ca+.crl'] = next;
  };
  setBase(base);
  const checker = checkerWith({ sources: ['crl'], ...options });
  const holder = (serial, more) => client({ crl: [LDAP, `${site.url}ca.crl`], serial, ...more });
  const status = (...args) => outcome(checker, holder(...args));
  const count = (path) => site.requests.filter(({ url }) => url === path).length;
  return { site, files, freshestCrl, setBase, setDelta, holder, status, count };
}

test('a base and its delta give the verdicts of openssl verify -use_deltas, from one download each', async () => {
  const { site, files, holder, status } = await publisher({
    base: { entries: [2, entry(4, 'certificateHold'), entry(5, 'certificateHold')] },
    first: delta(6, [3, entry(4, 'removeFromCRL')]),
  });
  const folder = scratchFolder();
  const serials = [1, 2, 3, 4, 5];
  const flags = [
    ...['-crl_check', '-use_deltas', '-extended_crl', '-CAfile', writeFile(folder, 'cas', [anchor, ca])],
    ...['-CRLfile', writeFile(folder, 'crls', Object.values(files))],
  ];
  const expected = serials.map((serial) =>
    opensslVerify([...flags, writeFile(folder, 'leaf', holder(serial))]).ok ? 'good' : 'revoked',
  );
  expect(expected).toEqual(['good', 'revoked', 'revoked', 'good', 'revoked']);
  expect(await Promise.all(serials.map((serial) => status(serial)))).toEqual(expected);
  expect(site.requests).toHaveLength(2);
});

test('the certificate may name the delta in place of the base', async () => {
  const { status, freshestCrl } = await publisher({ base: { freshestCrl: null }, first: delta(6, [3]) });
  expect([await status(3, { freshestCrl }), await status(1, { freshestCrl })]).toEqual(['revoked', 'good']);
});

test('a delta counts when an unknown critical extension hides its address from libcrypto', async () => {
  const { site, holder, freshestCrl } = await publisher({
    base: { freshestCrl: null },
    first: delta(6, [3]),
  });
  const pointer = new Certificate(holder(3, { freshestCrl }).der).extensions.find(
    ({ oid }) => oid === '2.5.29.46',
  );
  const extensions = [{ oid: '1.2.3.4', critical: true }, pointer];
  const chain = chainOf(holder(3, { extensions }), { flags: ['ignore_critical'] });
  expect(await checkerWith({ sources: ['crl'] }).check(chain)).toMatchObject({
    status: 'revoked',
    url: `${site.url}ca.crl`,
  });
});

test.each([
  ['is missing', 404, 'BAD_RESPONSE'],
  ['is a complete CRL', crl(ca, { number: 6 }), 'BAD_RESPONSE'],
  ['is forged', delta(6, [], { signingKey: root().key }), 'UNTRUSTED_RESPONSE'],
  ['has expired', delta(6, [entry(2, 'removeFromCRL')], { nextUpdate: days(-0.1) }), 'STALE_RESPONSE'],
  ['is old, with no nextUpdate', delta(6, [], { nextUpdate: null }), 'STALE_RESPONSE'],
  ['adds to a base that is not published', delta(8, [], { deltaOf: 7 }), 'STALE_RESPONSE'],
  ['has another scope', delta(6, [], { issuingDistributionPoint: { onlyUser: true } }), 'UNTRUSTED_RESPONSE'],
  ['has no key identifier', delta(6, [], { authorityKeyIdentifier: null }), 'UNTRUSTED_RESPONSE'],
  ['has no number', crl(ca, { number: null, deltaOf: 5 }), 'UNTRUSTED_RESPONSE'],
])('if the delta %s, only what the base lists is known', async (_, first, code) => {
  const { status } = await publisher({ base: { entries: [entry(2, 'certificateHold')] }, first });
  expect([await status(1), await status(2)]).toEqual([code, 'revoked']);
});

test('a delta that is only in a directory gives unknown', async () => {
  expect(await (await publisher({ base: { freshestCrl: [LDAP] } })).status(1)).toBe('NO_ADDRESS');
});

test.each([
  ['has expired', { nextUpdate: days(-0.1) }],
  ['lacks its base', { deltaOf: 7 }],
])('what a delta lists is revoked under soft-fail, although it %s', async (_, more) => {
  const { status } = await publisher({ first: delta(8, [3], more), options: { softFail: true } });
  expect([await status(3), await status(1)]).toEqual(['revoked', 'soft STALE_RESPONSE']);
});

test('a delta that was issued together with the base adds nothing to it', async () => {
  const first = delta(5, [entry(3, 'certificateHold')], { deltaOf: 2 });
  const { status } = await publisher({ base: { entries: [2] }, first });
  expect([await status(1), await status(2), await status(3)]).toEqual(['good', 'revoked', 'good']);
});

test('a short-lived delta is renewed alone, and brings a newer base when it needs one', async () => {
  const { setBase, setDelta, status, count } = await publisher({
    first: delta(6, [], { nextUpdate: days(0.01) }),
  });
  expect(await status(1)).toBe('good');
  setDelta(delta(7, [1], { nextUpdate: days(0.02) }));
  advance(HOUR / 4);
  expect([await status(1), count('/ca.crl')]).toEqual(['revoked', 1]);
  setBase({ number: 8, entries: [1, 2] });
  setDelta(delta(9, [], { deltaOf: 8 }));
  advance(HOUR / 4);
  expect([await status(2), await status(3), count('/ca.crl')]).toEqual(['revoked', 'good', 2]);
});

test('an older delta does not displace the one in hand', async () => {
  const { setDelta, status, count } = await publisher({ first: delta(7, [3]) });
  expect(await status(1)).toBe('good');
  setDelta(delta(6, []));
  await eventually(later(HOUR, async () => (await status(1)) && count('/ca+.crl'))).toBeGreaterThan(2);
  expect(await status(3)).toBe('revoked');
});

test('a later delta lifts a hold', async () => {
  const { setDelta, status } = await publisher({
    base: { entries: [entry(2, 'certificateHold')] },
    first: delta(6, []),
  });
  expect(await status(2)).toBe('revoked');
  setDelta(delta(7, [entry(2, 'removeFromCRL')]));
  advance(HOUR);
  expect(await status(2)).toBe('good');
});

test('a valid delta serves at once while its refresh hangs', async () => {
  const { setDelta, status } = await publisher({ first: delta(6, [3]) });
  expect(await status(1)).toBe('good');
  const next = heldBack(() => delta(7, [2, 3]));
  setDelta(next);
  advance(HOUR);
  expect([await status(2), await status(3)]).toEqual(['good', 'revoked']);
  next.release();
  await eventually(() => status(2)).toBe('revoked');
});
