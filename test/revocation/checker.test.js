import { channel } from 'node:diagnostics_channel';
import { Certificate, StoreContext, Verifier, VerifyErrorCode } from 'certpath';
import { RevocationChecker } from 'certpath/revocation';
import { describe, expect, onTestFinished, test } from 'vitest';
import { crl, days, der, intermediate, root } from '../pki/index.js';
import { saying } from './ocsp-response.js';
import {
  advance,
  anchor,
  ca,
  chainOf,
  checkerWith,
  client,
  eventually,
  later,
  outcome,
  pointers,
} from './parties.js';
import { responder } from './responder.js';
import { heldBack, redirect, serve } from './server.js';

const HOUR = 3_600_000;
const HOLD = 6;

async function setUp(answer, options) {
  const site = await serve(answer);
  const checker = checkerWith(options);
  const certificate = client({ ocsp: site.url, serial: 1 });
  const other = (serial) => client({ ocsp: site.url, serial });
  return { site, checker, certificate, other, status: (one = certificate) => outcome(checker, one) };
}

describe('nothing is fetched', () => {
  test('for any list but the chain that a Verifier accepted', async () => {
    const { site, checker, certificate } = await setUp(saying());
    const path = [certificate.der, ca.der];
    const rejected = new Verifier({ trust: root().der, purpose: 'sslclient' }).verifySync(path);
    const stepwise = new StoreContext().init(anchor.der, certificate.der, ca.der).verifyCertSync();
    const lists = [
      rejected.partialChain,
      rejected.chain,
      rejected,
      Certificate.allFrom(path),
      [...chainOf(certificate)],
      stepwise.chain,
      [],
      null,
      'x',
    ];
    for (const list of lists)
      await expect(checker.check(list)).rejects.toMatchObject({ code: 'INVALID_ARGUMENT' });
    expect(site.requests).toEqual([]);
  });

  test('for a chain that passed only because a callback waived its lack of trust', async () => {
    const { site, checker, certificate } = await setUp(saying());
    const forged = client({ ocsp: site.url, badSignature: true });
    for (const chain of [
      chainOf(certificate, { trust: root().der, callback: () => true }),
      chainOf(forged, { callback: () => true }),
    ]) {
      expect(await checker.check(chain)).toMatchObject({ ok: false, cause: { code: 'NO_ISSUER' } });
    }
    expect(site.requests).toEqual([]);
  });

  test('for a leaf that is its own anchor', async () => {
    const { site, checker, certificate } = await setUp(saying());
    const verifier = new Verifier({ trust: certificate.der, purpose: 'sslclient', flags: ['partial_chain'] });
    expect(await checker.check(verifier.verifySync(certificate.der).chain)).toMatchObject({
      ok: false,
      cause: { code: 'NO_ISSUER' },
    });
    expect(site.requests).toEqual([]);
  });

  test('from a host that is not allowed, directly or by a redirect', async () => {
    const hidden = await serve(saying());
    const front = await serve((request, response) =>
      redirect(hidden.url + request.url.slice(1), 307)(request, response),
    );
    const checker = checkerWith({ allowedHosts: [`127.0.0.1:${front.port}`] });
    expect(await outcome(checker, client({ ocsp: hidden.url }))).toBe('ADDRESS_REFUSED');
    expect(await outcome(checker, client({ ocsp: front.url }))).toBe('ADDRESS_REFUSED');
    expect(hidden.requests).toEqual([]);
    expect(await outcome(checkerWith(), client({ ocsp: front.url, serial: 1 }))).toBe('good');
  });

  test('from more than three addresses of a kind', async () => {
    const site = await serve();
    await outcome(checkerWith(), client({ ocsp: ['a', 'a', 'b', 'c', 'd'].map((path) => site.url + path) }));
    expect(site.requests.map(({ url }) => url.slice(0, 2))).toEqual(['/a', '/a', '/b', '/b', '/c', '/c']);
  });
});

test('a tolerated expiry does not stop the check', async () => {
  const site = await serve(() => crl(ca, { entries: [2] }).der);
  const check = (serial) =>
    checkerWith().check(
      chainOf(client({ crl: site.url, serial, notBefore: days(-9), notAfter: days(-1) }), {
        tolerate: [VerifyErrorCode.CERT_HAS_EXPIRED],
      }),
    );
  expect([(await check(1)).status, (await check(2)).status]).toEqual(['good', 'revoked']);
});

describe('sources', () => {
  test('are asked in order, until one answers', async () => {
    const ocsp = await serve(saying());
    const list = await serve(() => crl(ca, { entries: [1] }).der);
    const certificate = client({ ocsp: ocsp.url, crl: ['ldap://127.0.0.1/x', list.url], serial: 1 });
    expect(await outcome(checkerWith(), certificate)).toBe('good');
    expect(list.requests).toEqual([]);
    expect(await outcome(checkerWith({ sources: ['crl', 'ocsp'] }), certificate)).toBe('revoked');
    ocsp.stop();
    expect(await outcome(checkerWith(), certificate)).toBe('revoked');
    expect(await outcome(checkerWith({ sources: ['ocsp'] }), certificate)).toBe('UNREACHABLE');
  });

  test('a certificate with no address is unknown', async () => {
    expect(await outcome(checkerWith(), client())).toBe('NO_ADDRESS');
    expect(await outcome(checkerWith({ softFail: true }), client({ crl: 'file:///x.crl' }))).toBe(
      'soft NO_ADDRESS',
    );
  });

  test('the cause lists each attempt, with no password or control character', async () => {
    const site = await serve();
    const crlUrl = `http://user:secret@127.0.0.1:${site.port}/\x1b[2J\n`;
    const { cause, message } = await checkerWith().check(chainOf(client({ crl: crlUrl, serial: 1 })));
    expect(cause.attempts).toMatchObject([
      { source: 'ocsp', url: undefined, code: 'NO_ADDRESS' },
      { source: 'crl', code: 'BAD_RESPONSE' },
    ]);
    expect(message).toBe(
      'The revocation status of CN=leaf.test (serial 01) is unknown: the certificate names no OCSP responder ' +
        `with an http address; CRL at ${site.url}%1B[2J%0A: the server answered 404.`,
    );
  });
});

describe("scope: 'chain'", () => {
  async function twoLevels(upperStatus) {
    const upper = await serve(responder({ ca: anchor, statuses: { 5: upperStatus } }));
    const issuer = intermediate(anchor, { serial: 5, ...pointers({ ocsp: upper.url }) });
    const lower = await serve(() => crl(issuer, { entries: [2] }).der);
    return { upper, lower, chainFor: (serial) => chainOf(client({ issuer, serial, crl: lower.url })) };
  }

  test('asks once about an intermediate that clients share', async () => {
    const { upper, chainFor } = await twoLevels('good');
    const checker = checkerWith({ scope: 'chain' });
    expect(await checker.check(chainFor(1))).toMatchObject({ status: 'good' });
    expect(await checker.check(chainFor(2))).toMatchObject({ status: 'revoked', depth: 0 });
    expect(upper.requests).toHaveLength(1);
  });

  test('finds a revoked intermediate, and fetches nothing that it has signed', async () => {
    const { lower, chainFor } = await twoLevels('CACompromise');
    expect(await checkerWith({ scope: 'chain' }).check(chainFor(1))).toMatchObject({
      status: 'revoked',
      depth: 1,
      reason: 'cACompromise',
    });
    expect(lower.requests).toEqual([]);
    expect(await checkerWith().check(chainFor(1))).toMatchObject({ status: 'good' });
  });

  test('a soft-failed intermediate is reported, and does not hide a revoked leaf', async () => {
    const { upper, chainFor } = await twoLevels('good');
    upper.stop();
    const checker = checkerWith({ scope: 'chain', softFail: true });
    expect(await checker.check(chainFor(1))).toMatchObject({ ok: true, softFailed: true, depth: 1 });
    expect(await checker.check(chainFor(2))).toMatchObject({ ok: false, status: 'revoked' });
    expect(await checkerWith({ scope: 'chain' }).check(chainFor(1))).toMatchObject({ ok: false, depth: 1 });
  });
});

describe('the cache', () => {
  test.each([
    ['good', saying()],
    ['revoked', saying({ reason: 1 })],
    ['unknown', () => 500],
  ])('gives one frozen result for a chain that is %s, from one look-up', async (status, answer) => {
    const { site, checker, certificate } = await setUp(answer, { retryInterval: HOUR });
    const results = await Promise.all(Array.from({ length: 20 }, () => checker.check(chainOf(certificate))));
    results.push(await checker.check(chainOf(certificate)));
    expect(new Set(results).size).toBe(1);
    expect(results[0]).toMatchObject({ status });
    expect(Object.isFrozen(results[0])).toBe(true);
    expect(checker.check(chainOf(certificate))).toBe(checker.check(chainOf(certificate)));
    expect(site.requests.map(({ method }) => method)).toEqual(
      status === 'unknown' ? ['GET', 'POST'] : ['GET'],
    );
  });

  test('keeps an answer until its nextUpdate, and no longer', async () => {
    const { site, status } = await setUp(saying({ nextUpdate: days(0.01) }));
    expect(await status()).toBe('good');
    site.answer = () => 503;
    advance(600_000);
    expect([await status(), site.requests.length]).toEqual(['good', 1]);
    advance(300_000);
    expect(await status()).toBe('BAD_RESPONSE');
  });

  test.each([
    ['after refreshInterval', days(1), HOUR],
    ['before a short-lived answer expires', days(0.01), 700_000],
  ])('asks again %s, and answers at once meanwhile', async (_, nextUpdate, delay) => {
    const { site, status } = await setUp(saying({ nextUpdate }));
    expect(await status()).toBe('good');
    site.answer = heldBack(saying({ reason: 1 }));
    advance(delay);
    expect([await status(), await status()]).toEqual(['good', 'good']);
    site.answer.release();
    await eventually(status).toBe('revoked');
    expect(site.requests).toHaveLength(2);
  });

  test('an answer that expires during its refresh serves no longer', async () => {
    const { site, status } = await setUp(saying({ nextUpdate: days(0.05) }));
    await status();
    site.answer = heldBack(saying({ reason: 1 }));
    advance(HOUR);
    expect(await status()).toBe('good');
    advance(HOUR);
    const waiting = status();
    site.answer.release();
    expect(await waiting).toBe('revoked');
  });

  test('a valid answer outlasts an outage, and waits for no retry', async () => {
    const { site, status } = await setUp(saying());
    await status();
    site.answer = () => 503;
    advance(HOUR);
    expect(await status()).toBe('good');
    await eventually(() => site.requests.length).toBe(3);
    site.answer = heldBack(saying({ reason: 1 }));
    advance(10_000);
    expect(await status()).toBe('good');
    site.answer.release();
    await eventually(later(10_000, status)).toBe('revoked');
  });

  test('a valid answer does not outlast the CA disowning the certificate', async () => {
    const { site, status } = await setUp(saying());
    await status();
    site.answer = saying({ unknown: true, thisUpdate: days(0) });
    advance(HOUR);
    await eventually(status).toBe('UNKNOWN_CERTIFICATE');
  });

  test('remembers a failure for retryInterval', async () => {
    const { site, status } = await setUp(() => 503);
    advance(0);
    await status();
    site.answer = saying();
    advance(9000);
    expect(await status()).toBe('BAD_RESPONSE');
    advance(1000);
    expect(await status()).toBe('good');
  });

  test('keeps apart equal serial numbers of CAs with one name', async () => {
    const { site, status } = await setUp(saying());
    expect(await status()).toBe('good');
    const issuer = intermediate(anchor);
    site.answer = saying({ reason: 1 }, issuer);
    expect(await status(client({ ocsp: site.url, serial: 1, issuer }))).toBe('revoked');
    expect(await status()).toBe('good');
  });

  test('holds no more than cacheSize answers', async () => {
    const { site, status, other } = await setUp(saying(), { cacheSize: 2 });
    for (const one of [undefined, other(2), other(3), undefined]) await status(one);
    expect(site.requests).toHaveLength(4);
  });
});

describe('a known revocation', () => {
  test.each([
    ['an outage', () => 503],
    ['a later "good"', saying({ thisUpdate: days(0.001), nextUpdate: days(99) })],
  ])('outlasts its answer and %s', async (_, next) => {
    const { site, status } = await setUp(saying({ reason: 1 }), { softFail: true });
    await status();
    site.answer = next;
    advance(72 * HOUR);
    expect(await status()).toBe('revoked');
  });

  test('is not pushed out by other answers, nor soft-failed once other revocations push it out', async () => {
    const { site, status, other } = await setUp(saying({ reason: 1 }), { softFail: true, cacheSize: 2 });
    await status();
    site.answer = () => 503;
    for (const serial of [2, 3, 4]) expect(await status(other(serial))).toBe('soft BAD_RESPONSE');
    expect(await status()).toBe('revoked');
    site.answer = saying({ reason: 1 });
    for (const serial of [5, 6, 7]) expect(await status(other(serial))).toBe('revoked');
    site.answer = () => 503;
    expect([await status(), await status(other(8))]).toEqual(['BAD_RESPONSE', 'soft BAD_RESPONSE']);
  });

  test("holds for the certificate with its signature respelt, and under the CA's renewed certificate", async () => {
    const { site, status, certificate } = await setUp(saying({ reason: 1 }), { softFail: true });
    await status();
    site.stop();
    // If (r, s) is an ECDSA signature, so is (r, n - s).
    const order = 0xffffffff00000000ffffffffffffffffbce6faada7179e84f3b9cac2fc632551n;
    const [body, algorithm, signature] = der.children(certificate.der);
    const [r, s] = der.children(signature.subarray(1));
    const other = der.sequence(der.integer(r), der.integer(order - BigInt(`0x${s.toString('hex')}`)));
    const respelt = der.sequence(der.sequence(body), der.sequence(algorithm), der.bitString(other));
    expect(await status({ der: respelt, issuer: ca })).toBe('revoked');
    expect(await status({ der: certificate.der, issuer: intermediate(anchor, { key: ca.key }) })).toBe(
      'revoked',
    );
  });

  test('overrules at once a good answer that is cached for another chain of that certificate', async () => {
    const { site, status, certificate } = await setUp(saying());
    expect(await status()).toBe('good');
    site.answer = saying({ reason: 1 });
    expect(await status({ der: certificate.der, issuer: intermediate(anchor, { key: ca.key }) })).toBe(
      'revoked',
    );
    expect(await status()).toBe('revoked');
  });

  test('that is a hold ends only with a later "good"', async () => {
    const { site, status } = await setUp(saying({ reason: HOLD, thisUpdate: days(-1) }), { softFail: true });
    const after = async (answer) => {
      site.answer = answer;
      advance(HOUR);
      return status();
    };
    const [older, newer] = [saying({ thisUpdate: days(-2) }), saying({ thisUpdate: days(-0.5) })];
    expect([await status(), await after(() => 503), await after(older), await after(newer)]).toEqual([
      'revoked',
      'revoked',
      'revoked',
      'good',
    ]);
  });
});

describe('waiting', () => {
  test("one caller's abort does not fail the others", async () => {
    const { site, checker, certificate } = await setUp(heldBack(saying()));
    const stop = new AbortController();
    const first = checker.check(chainOf(certificate), { signal: stop.signal });
    const second = checker.check(chainOf(certificate));
    await eventually(() => site.requests.length).toBe(1);
    stop.abort(new Error('gone'));
    await expect(first).rejects.toThrow('gone');
    site.answer.release();
    expect(await second).toMatchObject({ status: 'good' });
    await expect(checker.check(chainOf(certificate), { signal: stop.signal })).rejects.toThrow('gone');
    expect(site.requests).toHaveLength(1);
  });

  test('a silent host gets its share of connections, and holds up no other', async () => {
    const { site, status, other } = await setUp(heldBack(saying()), {
      limits: { connectionsPerHost: 2, connections: 3 },
    });
    const waiting = [1, 2, 3, 4, 5].map((serial) => status(other(serial)));
    await eventually(() => site.requests.length).toBe(2);
    expect(await status(client({ ocsp: (await serve(saying())).url, serial: 9 }))).toBe('good');
    expect(site.requests).toHaveLength(2);
    site.answer.release();
    expect(await Promise.all(waiting)).toEqual(Array(5).fill('good'));
  });

  test('past limits.pendingLookups a check is refused at once, soft-fail or not, and that is not remembered', async () => {
    const { site, status, other } = await setUp(heldBack(saying()), {
      softFail: true,
      limits: { pendingLookups: 1 },
    });
    const first = status();
    const second = other(2);
    expect(await status(second)).toBe('OVERLOADED');
    site.answer.release();
    expect([await first, await status(second)]).toEqual(['good', 'good']);
  });

  test.each(['ocsp', 'crl'])('close() ends a request for %s, and is never a soft-fail', async (source) => {
    let hasEnded = false;
    const { site, checker, status, certificate } = await setUp(saying(), { softFail: true });
    await status();
    site.answer = (_, response) => void response.on('close', () => (hasEnded = true));
    const waiting = checker.check(chainOf(client({ [source]: site.url })));
    await eventually(() => site.requests.length).toBe(2);
    checker.close();
    await expect(waiting).rejects.toMatchObject({ code: 'INVALID_STATE' });
    await expect(checker.check(chainOf(certificate))).rejects.toMatchObject({ code: 'INVALID_STATE' });
    await eventually(() => hasEnded).toBe(true);
  });
});

test("its own verifications are not published as the application's", async () => {
  const site = await serve(() => crl(ca).der);
  const chain = chainOf(client({ crl: site.url }));
  const events = [];
  const listen = (event) => events.push(event);
  channel('certpath:verify').subscribe(listen);
  onTestFinished(() => channel('certpath:verify').unsubscribe(listen));
  expect(await checkerWith().check(chain)).toMatchObject({ status: 'good' });
  expect(events).toEqual([]);
});

test.each([
  [{ softfail: true }, 'Did you mean "softFail"?'],
  [{ softFail: 'no' }, 'softFail must be true or false'],
  [{ sources: [] }, 'sources is an empty array'],
  [{ sources: ['OCSP'] }, 'Did you mean "ocsp"?'],
  [{ scope: 'all' }, 'not a known scope'],
  [{ limits: { timeOut: 1 } }, 'Did you mean "timeout"?'],
  [{ limits: { timeout: 0 } }, 'limits.timeout must be'],
  [{ allowedHosts: ['http://ca.test'] }, 'must be a host'],
  [{ httpsCa: 'ca.pem' }, 'httpsCa'],
])('refuses the options %j', (options, text) => {
  expect(() => new RevocationChecker(options)).toThrow(text);
});
