import { describe, expect, test } from 'vitest';
import { chain, intermediate, leaf, root } from '../../pki/index.js';
import { hasOpenSsl4 } from '../verdicts.js';
import { Comparison, riseOf } from './comparison.js';
import { altered } from './forgery.js';
import { ALWAYS, at } from './moments.js';

/** The verdict, and whether the signatures above the leaf were taken as proven. */
async function outcome(comparison, target, call) {
  let verdict;
  const hits = await riseOf('provenChainHits', comparison.warm, async () => {
    verdict = await comparison.verdict(target, call);
  });
  return `${verdict}, ${hits === 1 ? 'proven' : 'checked'}`;
}

describe('under a proven chain', () => {
  const anchor = root(ALWAYS);
  const upper = intermediate(anchor, { ...ALWAYS, nameConstraints: { excluded: [{ dns: 'bad.test' }] } });
  const lower = intermediate(upper, ALWAYS);
  const call = { untrusted: [lower, upper], time: at(0) };
  const fresh = (options) => leaf(lower, { ...ALWAYS, ...options });

  async function warmed(options) {
    const comparison = new Comparison({ trust: [anchor], ...options });
    expect(await outcome(comparison, fresh(), call)).toBe('ok, checked');
    return comparison;
  }

  test.each([
    ['a sound leaf', {}, 'ok'],
    ['a bad signature', { badSignature: true }, 'CERT_SIGNATURE_FAILURE at 0'],
    ["a signature by the root's key", { signingKey: anchor.key }, 'CERT_SIGNATURE_FAILURE at 0'],
    ['an expired leaf', { notAfter: at(-1) }, 'CERT_HAS_EXPIRED at 0'],
    [
      'a name that a higher CA excludes',
      { subjectAltName: [{ dns: 'bad.test' }] },
      'EXCLUDED_VIOLATION at 0',
    ],
  ])('%s gets its own verdict', async (_, options, verdict) => {
    for (const flags of [[], ['check_ss_sig'], ['partial_chain'], ['policy_check']]) {
      expect(await outcome(await warmed({ flags }), fresh(options), call)).toBe(`${verdict}, proven`);
    }
  });

  test('a callback still hears of every certificate', async () => {
    const listening = { ...call, answer: (ok) => ok !== 0 };
    expect(await outcome(await warmed(), fresh(), listening)).toBe('ok, checked');
  });

  test.each([
    [1, [altered(lower, -1), upper]],
    [2, [lower, altered(upper, -1)]],
  ])('another signature at depth %i is checked', async (depth, untrusted) => {
    expect(await outcome(await warmed(), fresh(), { ...call, untrusted })).toBe(
      `CERT_SIGNATURE_FAILURE at ${depth}, checked`,
    );
  });

  test("a root with the old one's name and key identifier, but another key, is checked", async () => {
    const comparison = await warmed();
    comparison.update({ trust: [root({ ...ALWAYS, subjectKeyIdentifier: { keyId: anchor.key.id } })] });
    expect(await outcome(comparison, fresh(), call)).toBe('CERT_SIGNATURE_FAILURE at 2, checked');
    comparison.update({ trust: [anchor] });
    expect(await outcome(comparison, fresh(), call)).toBe('ok, proven');
  });
});

test.each([
  ['tolerated', { tolerate: [7] }, {}, 'ok'],
  ['collected', {}, { collectErrors: true }, 'CERT_SIGNATURE_FAILURE at 1'],
  ['waived by a callback', {}, { answer: () => true }, 'ok'],
])('a bad signature that was %s proves nothing', async (_, options, more, verdict) => {
  const made = chain({ intermediate: { badSignature: true } });
  const comparison = new Comparison({ trust: [made.root], cacheSize: 0, ...options });
  const untrusted = [made.intermediate];
  expect(await outcome(comparison, made.leaf, { untrusted, ...more })).toBe(`${verdict}, checked`);
  expect(await outcome(comparison, made.leaf, { untrusted })).toBe(
    options.tolerate ? 'ok, checked' : 'CERT_SIGNATURE_FAILURE at 1, checked',
  );
});

describe("a proof ends with the root's dates", () => {
  const made = chain({ all: ALWAYS, root: { notBefore: at(100), notAfter: at(200) } });
  const untrusted = [made.intermediate];

  test('in both directions', async () => {
    const comparison = new Comparison({ trust: [made.root], cacheSize: 0 });
    const outcomes = [];
    for (const second of [150, 199, 101, 201, 99, 150]) {
      outcomes.push(await outcome(comparison, made.leaf, { untrusted, time: at(second) }));
    }
    expect(outcomes).toEqual([
      'ok, checked',
      'ok, proven',
      'ok, proven',
      'CERT_HAS_EXPIRED at 2, checked',
      'CERT_NOT_YET_VALID at 2, checked',
      'ok, proven',
    ]);
  });

  test('even if it was made with no_check_time', async () => {
    const comparison = new Comparison({ trust: [made.root], cacheSize: 0, flags: ['no_check_time'] });
    expect(await outcome(comparison, made.leaf, { untrusted })).toBe('ok, checked');
    expect(await outcome(comparison, made.leaf, { untrusted })).toBe('ok, proven');
    // With no time to check at, libcrypto's field for it stays at 1970.
    const early = { untrusted, time: new Date(0) };
    expect(await outcome(comparison, made.leaf, early)).toBe(
      hasOpenSsl4 ? 'ok, checked' : 'CERT_NOT_YET_VALID at 2, checked',
    );
  });
});

test("check_ss_sig asks for the root's own signature, however often it is met", async () => {
  const made = chain({ root: { badSignature: true } });
  const comparison = new Comparison({ trust: [made.root], cacheSize: 0, flags: ['check_ss_sig'] });
  for (let round = 0; round < 2; round++) {
    expect(await outcome(comparison, made.leaf, { untrusted: [made.intermediate] })).toBe(
      'CERT_SIGNATURE_FAILURE at 2, checked',
    );
  }
});
