import { TrustStore, Verifier } from 'certpath';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { slotOf } from '../../../src/native/binary.ts';
import {
  chain,
  crl,
  intermediate,
  leaf,
  openssl,
  root,
  scratchFolder,
  withTrust,
  writeFile,
} from '../../pki/index.js';
import { hasOpenSsl4, verdict } from '../verdicts.js';
import { Comparison, ders, riseOf } from './comparison.js';
import { altered } from './forgery.js';
import { ALWAYS, at, CURRENT } from './moments.js';

afterEach(() => vi.useRealTimers());

const made = chain({
  leaf: { subjectAltName: [{ dns: 'a.test' }, { email: 'a@a.test' }, { ip: '192.0.2.1' }] },
});
const untrusted = [made.intermediate];
const sent = ders([made.leaf, made.intermediate]);

/** Asks twice, and fails unless the cache gives the second answer. */
async function cachedVerdict(comparison, target, call) {
  await comparison.verdict(target, call);
  const before = comparison.warm.stats().cacheHits;
  const answer = await comparison.verdict(target, call);
  expect(comparison.warm.stats().cacheHits).toBe(before + 1);
  return answer;
}

/** A copy with a broken signature that has the original's slot in every map. */
function colliding(certificate) {
  const slot = ({ der }) => slotOf(der.toString('latin1'));
  const copies = [-12, -13].map((index) => altered(certificate, index));
  return copies.find((copy) => slot(copy) === slot(certificate));
}

describe('a cached verdict is not the answer for', () => {
  async function warmed() {
    const comparison = new Comparison({ trust: [made.root] });
    expect(await cachedVerdict(comparison, made.leaf, { untrusted })).toBe('ok');
    return comparison;
  }

  test('a target in the same slot, which does not push it out either', async () => {
    const comparison = await warmed();
    expect(await cachedVerdict(comparison, colliding(made.leaf), { untrusted })).toBe(
      'CERT_SIGNATURE_FAILURE at 0',
    );
    const again = async () => expect(await comparison.verdict(made.leaf, { untrusted })).toBe('ok');
    expect(await riseOf('cacheHits', comparison.warm, again)).toBe(1);
  });

  test('an intermediate in the same slot, and the result shows the one that was sent', async () => {
    const comparison = await warmed();
    const forged = colliding(made.intermediate);
    expect(await comparison.verdict(made.leaf, { untrusted: [forged] })).toBe('CERT_SIGNATURE_FAILURE at 1');
    expect(comparison.warm.verifySync([made.leaf.der, forged.der]).partialChain[1].pem).toBe(forged.pem);
  });

  test('fewer certificates, or the same in another order', async () => {
    const comparison = await warmed();
    expect(await comparison.verdict(made.leaf)).toBe('UNABLE_TO_GET_ISSUER_CERT_LOCALLY at 0');
    const forged = altered(made.intermediate, -1);
    expect(await comparison.verdict(made.leaf, { untrusted: [made.intermediate, forged] })).toBe('ok');
    expect(await comparison.verdict(made.leaf, { untrusted: [forged, made.intermediate] })).toBe(
      'CERT_SIGNATURE_FAILURE at 1',
    );
  });

  test('the same target with trust settings', async () => {
    const settled = withTrust(made.leaf, { reject: ['clientAuth'] });
    const { warm } = await warmed();
    expect(warm.verifySync([settled.der, made.intermediate.der]).chain[0].pem).toBe(settled.pem);
    expect(warm.verifySync(sent).chain[0].pem).toBe(made.leaf.pem);
  });

  test.each([
    ['hostname', 'a.test', 'b.test', 'HOSTNAME_MISMATCH at 0'],
    ['email', 'a@a.test', 'b@a.test', 'EMAIL_MISMATCH at 0'],
    ['ip', '192.0.2.1', '192.0.2.2', 'IP_ADDRESS_MISMATCH at 0'],
  ])('another %s', async (name, right, wrong, error) => {
    const comparison = await warmed();
    expect(await cachedVerdict(comparison, made.leaf, { untrusted, [name]: right })).toBe('ok');
    expect(await cachedVerdict(comparison, made.leaf, { untrusted, [name]: wrong })).toBe(error);
  });

  test('another host name in the same slot', async () => {
    // The hash of the options, repeated here to show that the two names do collide.
    const hashOf = (hostname) =>
      [...JSON.stringify([[hostname], null, null, false, null])].reduce(
        (hash, letter) => Math.imul(hash ^ letter.charCodeAt(0), 0x01000193),
        0,
      );
    const [right, wrong] = ['1eytqbh.test', '1rrz3vr.test'];
    expect(hashOf(right)).toBe(hashOf(wrong));
    const target = leaf(made.intermediate, { subjectAltName: [{ dns: right }] });
    const comparison = new Comparison({ trust: [made.root] });
    expect(await cachedVerdict(comparison, target, { untrusted, hostname: right })).toBe('ok');
    expect(await comparison.verdict(target, { untrusted, hostname: wrong })).toBe('HOSTNAME_MISMATCH at 0');
  });

  test('a call that collects errors', async () => {
    const { warm } = await warmed();
    const wrong = { hostname: 'b.test', ip: '192.0.2.2' };
    expect(warm.verifySync(sent, wrong).errors).toHaveLength(1);
    expect(warm.verifySync(sent, { ...wrong, collectErrors: true }).errors).toHaveLength(2);
  });

  test('a call whose time overrides no_check_time', async () => {
    const expired = chain({ all: ALWAYS, leaf: { notAfter: at(0) } });
    const comparison = new Comparison({ trust: [expired.root], flags: ['no_check_time'] });
    const call = { untrusted: [expired.intermediate], hostname: 'leaf.test' };
    vi.setSystemTime(at(10));
    expect(await cachedVerdict(comparison, expired.leaf, call)).toBe('ok');
    expect(await comparison.verdict(expired.leaf, { ...call, time: at(10) })).toBe(
      hasOpenSsl4 ? 'ok' : 'CERT_HAS_EXPIRED at 0',
    );
  });

  test.each(['verifySync', 'verify'])('%s with a callback, whose own verdict is not kept', async (method) => {
    const comparison = await warmed();
    expect(await comparison.verdict(made.leaf, { untrusted, method, answer: () => false })).not.toBe('ok');
    expect(await comparison.verdict(made.leaf, { method, answer: () => true })).toBe('ok');
    expect(await comparison.verdict(made.leaf, { method })).toBe('UNABLE_TO_GET_ISSUER_CERT_LOCALLY at 0');
  });
});

describe.each([
  ['the clock', (second) => void vi.setSystemTime(at(second))],
  ['the time option', (second) => at(second)],
])('as %s moves', (_, moveTo) => {
  /** Releases differ on the very second in which a thing expires, so there they only have to agree. */
  async function expectValidFrom100To200(comparison, target, call, early, late) {
    const forwards = [0, 99, 100, 101, 150, 199, 200, 201, 202, 300];
    for (const second of [...forwards, ...forwards.toReversed(), 150, 201, 150, 99]) {
      const answer = await cachedVerdict(comparison, target, { ...call, time: moveTo(second) });
      if (second !== 200)
        expect(answer, `at ${second}`).toBe(second < 100 ? early : second < 200 ? 'ok' : late);
    }
  }

  test.each(['leaf', 'intermediate', 'root'].map((part, depth) => [part, depth]))(
    'a chain is valid only for as long as its %s',
    async (part, depth) => {
      const made = chain({ all: ALWAYS, [part]: { notBefore: at(100), notAfter: at(200) } });
      await expectValidFrom100To200(
        new Comparison({ trust: [made.root] }),
        made.leaf,
        { untrusted: [made.intermediate] },
        `CERT_NOT_YET_VALID at ${depth}`,
        `CERT_HAS_EXPIRED at ${depth}`,
      );
    },
  );

  const lasting = chain({ all: ALWAYS });
  const call = { untrusted: [lasting.intermediate] };
  const brief = crl(lasting.intermediate, { thisUpdate: at(100), nextUpdate: at(200) });

  test('a chain is valid only for as long as its CRL', async () => {
    const comparison = new Comparison({ trust: [lasting.root], crls: [brief] });
    await expectValidFrom100To200(
      comparison,
      lasting.leaf,
      call,
      'CRL_NOT_YET_VALID at 0',
      'CRL_HAS_EXPIRED at 0',
    );
  });

  test('so it is with a CRL in the store', () => {
    const trust = new TrustStore(lasting.root.der).addCrls(brief.der);
    const verifier = new Verifier({ trust, purpose: 'sslclient' });
    const verdicts = [99, 101, 199, 201].map((second) =>
      verdict(verifier.verifySync(ders([lasting.leaf, lasting.intermediate]), { time: moveTo(second) })),
    );
    expect(verdicts).toEqual(['CRL_NOT_YET_VALID at 0', 'ok', 'ok', 'CRL_HAS_EXPIRED at 0']);
    expect(verifier.stats().cacheHits).toBe(1);
  });

  test('a CRL that was not used takes over once it is current', async () => {
    const later = crl(lasting.intermediate, { ...CURRENT, thisUpdate: at(100), entries: [lasting.leaf] });
    const comparison = new Comparison({
      trust: [lasting.root],
      crls: [crl(lasting.intermediate, CURRENT), later],
    });
    expect(await cachedVerdict(comparison, lasting.leaf, { ...call, time: moveTo(99) })).toBe('ok');
    expect(await comparison.verdict(lasting.leaf, { ...call, time: moveTo(100) })).toBe('CERT_REVOKED at 0');
  });

  test('an intermediate that was not used takes over once it is valid', async () => {
    const { key } = lasting.intermediate;
    const later = intermediate(lasting.root, {
      ...ALWAYS,
      key,
      notBefore: at(100),
      extendedKeyUsage: ['serverAuth'],
    });
    const comparison = new Comparison({ trust: [lasting.root] });
    const untrusted = [later, lasting.intermediate];
    expect(await cachedVerdict(comparison, lasting.leaf, { untrusted, time: moveTo(99) })).toBe('ok');
    expect(await comparison.verdict(lasting.leaf, { untrusted, time: moveTo(100) })).toBe(
      'INVALID_PURPOSE at 1',
    );
  });
});

describe('a cached accept ends', () => {
  const clean = crl(made.intermediate);
  const revoking = crl(made.intermediate, { entries: [made.leaf] });

  describe.each(['update', 'updateAsync'])('with %s', (method) => {
    test.each([
      ['of the CRLs', { crls: [revoking] }, 'CERT_REVOKED at 0'],
      ['of the trust', { trust: [root()] }, 'UNABLE_TO_GET_ISSUER_CERT_LOCALLY at 1'],
      [
        'of trust settings',
        { trust: [withTrust(made.root, { reject: ['clientAuth'] })] },
        'CERT_REJECTED at 2',
      ],
    ])('%s', async (_, changes, error) => {
      const comparison = new Comparison({ trust: [made.root], crls: [clean] });
      expect(await cachedVerdict(comparison, made.leaf, { untrusted })).toBe('ok');
      await comparison.update(changes, method);
      expect(await comparison.verdict(made.leaf, { untrusted })).toBe(error);
    });
  });

  test.each([
    ['a CRL', (store) => store.addCrls(revoking.der), 'CERT_REVOKED at 0'],
    [
      'a certificate',
      (store) => store.addCertificates(withTrust(made.intermediate, { reject: ['clientAuth'] }).der),
      'CERT_REJECTED at 1',
    ],
  ])('when its store gains %s, also for a call in flight', async (_, change, error) => {
    const trust = new TrustStore(made.root.der);
    const verifier = new Verifier({ trust, purpose: 'sslclient' });
    expect(verifier.verifySync(sent).ok).toBe(true);
    const pending = verifier.verify(sent, { hostname: 'a.test' });
    change(trust);
    expect(verdict(verifier.verifySync(sent))).toBe(error);
    expect(verdict(await pending)).toBe(error);
  });

  test('before it is kept, when an update overtakes its call', async () => {
    const comparison = new Comparison({ trust: [made.root], crls: [clean] });
    const call = { untrusted, method: 'verify' };
    const revoke = () => comparison.update({ crls: [revoking] });
    expect(await comparison.verdict(made.leaf, call, revoke)).toBe('CERT_REVOKED at 0');
    expect(await comparison.verdict(made.leaf, call)).toBe('CERT_REVOKED at 0');
  });
});

test('a call ends even if updates never stop overtaking it', async () => {
  const verifier = new Verifier({ trust: made.root.der, purpose: 'sslclient' });
  let answer;
  verifier.verify(sent).then((result) => {
    answer = verdict(result);
  });
  while (answer === undefined) {
    verifier.update({ trust: made.root.der });
    await new Promise(setImmediate);
  }
  expect(answer).toBe('ok');
  expect(verifier.stats()).toMatchObject({ verifications: 1, queueDepth: 0 });
});

test('no verdict is kept for a store that reads a folder', () => {
  const folder = scratchFolder();
  const verifier = new Verifier({ trust: new TrustStore().addDirectory(folder), purpose: 'sslclient' });
  expect(verdict(verifier.verifySync(sent))).toBe('UNABLE_TO_GET_ISSUER_CERT_LOCALLY at 1');
  writeFile(folder, 'root.pem', made.root);
  openssl(['rehash', folder]);
  expect(verdict(verifier.verifySync(sent))).toBe('ok');
  expect(verifier.stats().cacheEntries).toBe(0);
});

test("a caller cannot change the certificates in another's result", () => {
  const verifier = new Verifier({ trust: made.root.der, purpose: 'sslclient' });
  for (const certificate of verifier.verifySync(sent).chain) {
    Reflect.defineProperty(certificate, 'commonName', { value: 'admin' });
  }
  const other = new Verifier({ trust: made.root.der, purpose: 'sslclient', accelerate: false });
  for (const { chain } of [verifier.verifySync(sent), other.verifySync(sent)]) {
    expect(chain.map(({ commonName }) => commonName)).toEqual([
      'leaf.test',
      'Test Intermediate',
      'Test Root',
    ]);
  }
});
