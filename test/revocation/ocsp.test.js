import { describe, expect, test } from 'vitest';
import {
  crl,
  days,
  der,
  intermediate,
  leaf,
  openssl,
  root,
  scratchFolder,
  withTrust,
  writeFile,
} from '../pki/index.js';
import { ocspResponse, saying, single } from './ocsp-response.js';
import { advance, anchor, ca, chainOf, checkerWith, client, outcome } from './parties.js';
import { REVOKED_AT, responder } from './responder.js';
import { serve } from './server.js';

const statuses = { 1: 'good', 2: 'keyCompromise' };
const delegateOf = (issuer, more) =>
  leaf(issuer, { subject: 'Responder', extendedKeyUsage: ['OCSPSigning'], ...more });

async function ask(answer, options) {
  const site = await serve();
  const certificate = client({ ocsp: site.url, serial: 1 });
  site.answer = (...args) => answer(certificate, ...args);
  return checkerWith({ sources: ['ocsp'], ...options }).check(chainOf(certificate));
}
const askOpenssl = (setUp, options) =>
  ask((_, request) => responder({ ca, statuses, ...setUp })(request), options);
const refused = (code, text) => ({
  ok: false,
  status: 'unknown',
  cause: { code, message: expect.stringContaining(text) },
});
const GOOD = { ok: true, status: 'good', softFailed: false };

describe('an honest responder', () => {
  test.each([false, true])('openssl says good, revoked and unknown (nonce: %s)', async (nonce) => {
    const { url: ocsp } = await serve(responder({ ca, statuses }));
    const checker = checkerWith({ nonce });
    const check = (serial) => checker.check(chainOf(client({ ocsp, serial })));
    expect(await check(1)).toEqual(GOOD);
    expect(await check(2)).toMatchObject({
      ok: false,
      status: 'revoked',
      softFailed: false,
      certificate: { serialNumber: '02' },
      depth: 0,
      source: 'ocsp',
      url: ocsp,
      revokedAt: REVOKED_AT,
      reason: 'keyCompromise',
      message: 'The CA revoked CN=leaf.test (serial 02) at 2020-02-03T04:05:06.000Z: keyCompromise.',
    });
    expect(await check(3)).toMatchObject(refused('UNKNOWN_CERTIFICATE', 'does not know'));
  });

  test.each([
    ['the CA, named by its key', { flags: ['-resp_key_id'] }],
    ['the CA, with no certificates', { flags: ['-resp_no_certs'] }],
    ['the CA, with its whole chain', { extra: anchor }],
    ['a delegate', { signer: delegateOf(ca) }],
    ['a delegate with an RSA key', { signer: delegateOf(ca, { key: 'rsa' }) }],
  ])('may be %s', async (_, setUp) => expect(await askOpenssl(setUp)).toEqual(GOOD));

  test.each(['rsa', 'ed25519', 'p384'])('may be a root with a %s key and trust settings', async (key) => {
    const own = root({ key });
    const site = await serve();
    const certificate = client({ ocsp: site.url, issuer: own });
    site.answer = () => ocspResponse(certificate);
    const chain = chainOf(certificate, { trust: withTrust(own, { trust: ['clientAuth'] }).pem });
    expect(await checkerWith().check(chain)).toEqual(GOOD);
  });

  test('gets the very request that openssl would send', async () => {
    const site = await serve(responder({ ca, statuses }));
    const certificate = client({ ocsp: site.url, serial: 1 });
    await outcome(checkerWith(), certificate);
    const folder = scratchFolder();
    const files = ['-issuer', writeFile(folder, 'ca', ca), '-cert', writeFile(folder, 'leaf', certificate)];
    const { stdout } = openssl(['ocsp', ...files, '-no_nonce', '-reqout', '-'], {
      encoding: 'buffer',
      input: undefined,
    });
    expect(site.requests).toMatchObject([
      {
        method: 'GET',
        url: `/${stdout.toString('base64').replaceAll('+', '%2B').replaceAll('/', '%2F').replaceAll('=', '%3D')}`,
      },
    ]);
  });

  test('may answer about several certificates at once', async () => {
    const singles = (certificate) => [single({ issuer: ca, serial: 9 }), single(certificate, { reason: 4 })];
    expect(await ask((one) => ocspResponse(one, { singles: singles(one) }))).toMatchObject({
      reason: 'superseded',
    });
  });
});

describe('a CertID', () => {
  test.each(['sha256', 'sha384', 'sha512', 'sha3-256'])('may use %s', async (hash) => {
    const check = (options) => ask((one) => ocspResponse(one, { hash, ...options }), { softFail: true });
    expect(await check({ reason: 1 })).toMatchObject({ ok: false, status: 'revoked' });
    expect(await check()).toEqual(GOOD);
    for (const serial of [7, -1]) {
      const other = await ask(() => ocspResponse({ issuer: ca, serial }, { hash }));
      expect(other).toMatchObject(refused('UNTRUSTED_RESPONSE', 'about another certificate'));
    }
  });

  test("is understood in openssl's answer to a question with SHA-256", async () => {
    const folder = scratchFolder();
    const question = ['ocsp', '-issuer', writeFile(folder, 'ca', ca), '-sha256', '-serial', '1', '-no_nonce'];
    const { stdout: body } = openssl([...question, '-reqout', '-'], { encoding: 'buffer', input: undefined });
    const result = await ask(() => responder({ ca, statuses: { 1: 'superseded' } })({ body }));
    expect(result).toMatchObject({ status: 'revoked', reason: 'superseded' });
  });

  test.each([
    [[{}, { reason: 1 }]],
    [[{}, { hash: 'sha256', reason: 1 }]],
    [[{ hash: 'sha256', reason: 1, thisUpdate: days(-2), nextUpdate: days(-1) }, {}]],
    [[{ reason: 6 }, { hash: 'sha256', reason: 1 }, { hash: 'sha512' }]],
  ])('that says revoked wins wherever it stands (%#)', async (entries) => {
    const result = await ask((one) =>
      ocspResponse(one, { singles: entries.map((entry) => single(one, entry)) }),
    );
    expect(result).toMatchObject({ status: 'revoked', reason: 'keyCompromise' });
  });
});

describe('the method', () => {
  const methodsOf = (site) => site.requests.map(({ method }) => method);
  const only = (method, otherwise) => (request, response) =>
    request.method === method ? saying({ reason: 1 })(request) : otherwise(request, response);
  const REFUSALS = [
    ['405', () => 405],
    ['a web page', () => '<html>'],
    ['malformedRequest', () => der.sequence(der.tlv(0x0a, Buffer.of(1)))],
    ['an expired answer', saying({ thisUpdate: days(-2), nextUpdate: days(-1) })],
    ["another certificate's answer", () => ocspResponse({ issuer: ca, serial: 99 })],
    ['a closed connection', (_, response) => void response.destroy()],
  ];

  test.each(REFUSALS)('is POST once GET has brought %s', async (_, refusal) => {
    const site = await serve(only('POST', refusal));
    const checker = checkerWith({ softFail: true });
    for (const serial of [1, 2])
      expect(await outcome(checker, client({ ocsp: site.url, serial }))).toBe('revoked');
    expect(methodsOf(site)).toEqual(['GET', 'POST', 'POST']);
    expect(site.requests[1].headers['content-type']).toBe('application/ocsp-request');
  });

  test.each(REFUSALS)('is POST past 255 bytes, and GET if that brings %s', async (_, refusal) => {
    const site = await serve(only('GET', refusal));
    expect(await outcome(checkerWith(), client({ ocsp: site.url + 'x'.repeat(150), serial: 1 }))).toBe(
      'revoked',
    );
    expect(methodsOf(site)).toEqual(['POST', 'GET']);
  });

  test('is POST if GET is never answered', async () => {
    const { url } = await serve(only('POST', () => {}));
    const checker = checkerWith({ softFail: true, limits: { timeout: 1000 } });
    expect(await outcome(checker, client({ ocsp: url, serial: 1 }))).toBe('revoked');
  });

  test.each(['ocsp', 'crl'])('has a User-Agent for %s', async (source) => {
    const answer = source === 'ocsp' ? saying() : () => crl(ca).der;
    const { url } = await serve((request) => (request.headers['user-agent'] ? answer(request) : 403));
    expect(await outcome(checkerWith(), client({ [source]: url, serial: 1 }))).toBe('good');
  });
});

describe('a lying responder', () => {
  const twin = root({ subject: ca.subject });
  const sibling = intermediate(anchor, { subject: 'Sibling' });
  const below = intermediate(ca);

  test.each([
    ['a damaged signature', { flags: ['-badsig'] }],
    ["a stranger with the CA's name", { signer: twin }],
    ["a stranger with the CA's name, known by key", { signer: twin, flags: ['-resp_key_id'] }],
    ['a stranger who brings a root of their own', { signer: delegateOf(twin), extra: twin }],
    ['a self-signed responder', { signer: root({ extendedKeyUsage: ['OCSPSigning'] }) }],
    ['another client of the CA', { signer: leaf(ca) }],
    [
      'a client with any extended key usage',
      { signer: delegateOf(ca, { extendedKeyUsage: ['anyExtendedKeyUsage'] }) },
    ],
    ['the root above the CA', { signer: anchor }],
    ["the root's delegate", { signer: delegateOf(anchor), extra: anchor }],
    ["a sibling CA's delegate", { signer: delegateOf(sibling), extra: [sibling, anchor] }],
    ["a lower CA's delegate", { signer: delegateOf(below), extra: [below, ca] }],
    ['an expired delegate', { signer: delegateOf(ca, { notBefore: days(-9), notAfter: days(-1) }) }],
    ['a delegate whose certificate is forged', { signer: delegateOf(ca, { badSignature: true }) }],
  ])('is not believed with %s', async (_, setUp) => {
    expect(await askOpenssl(setUp)).toMatchObject(refused('UNTRUSTED_RESPONSE', 'the answer is refused'));
  });

  test('cannot revoke either', async () => {
    const result = await askOpenssl({ signer: twin, statuses: { 1: 'keyCompromise' } });
    expect(result).toMatchObject(refused('UNTRUSTED_RESPONSE', 'signature failure'));
  });

  test("is not believed for an anchor's OCSPSigning trust setting", async () => {
    const site = await serve(responder({ ca: anchor, signer: leaf(anchor), statuses }));
    const trust = withTrust(anchor, { trust: ['clientAuth', 'OCSPSigning'] }).pem;
    const chain = chainOf(client({ ocsp: site.url, issuer: anchor, serial: 1 }), { trust });
    expect(await checkerWith().check(chain)).toMatchObject(
      refused('UNTRUSTED_RESPONSE', 'missing ocspsigning usage'),
    );
  });

  test("cannot replay another certificate's good answer", async () => {
    const result = await ask(() => ocspResponse({ issuer: ca, serial: 7 }));
    expect(result).toMatchObject(refused('UNTRUSTED_RESPONSE', 'about another certificate'));
  });

  test('cannot replay the answer for that serial number from another CA', async () => {
    const result = await ask(() => ocspResponse({ issuer: sibling, serial: 1 }, { signer: ca }));
    expect(result).toMatchObject(refused('UNTRUSTED_RESPONSE', ''));
  });

  test.each(['sha1', 'sha256'])(
    'cannot vouch for itself behind a %s id that names it as a CA',
    async (hash) => {
      const result = await ask((self) =>
        ocspResponse(self, {
          signer: self,
          singles: [single({ issuer: self, serial: 5 }, { hash }), single(self)],
        }),
      );
      expect(result).toMatchObject(refused('UNTRUSTED_RESPONSE', ''));
    },
  );

  test.each([
    ['nothing', () => '', 'not an OCSP response'],
    ['a web page', () => '<html>', 'not an OCSP response'],
    ['extra bytes', (one) => Buffer.concat([ocspResponse(one), Buffer.of(0)]), 'not an OCSP response'],
    ['tryLater', () => der.sequence(der.tlv(0x0a, Buffer.of(3))), 'trylater'],
    ['success with no body', () => der.sequence(der.tlv(0x0a, Buffer.of(0))), 'no basic'],
    ['a critical extension', (one) => ocspResponse(one, { critical: '1.2.3' }), 'critical'],
    [
      'a critical extension in the entry',
      (one) => ocspResponse(one, { criticalInSingle: '1.2.3' }),
      'critical',
    ],
    ['an HTTP error', () => 500, 'answered 500'],
    ['an unasked-for 304', () => 304, 'answered 304'],
    ['too much', () => Buffer.alloc(70_000), 'more than 65536 bytes'],
  ])('gives no status with %s', async (_, answer, text) => {
    expect(await ask(answer)).toMatchObject(refused('BAD_RESPONSE', text));
  });
});

describe('a stale responder', () => {
  test.each([
    ['expired yesterday', () => ({ thisUpdate: days(-2), nextUpdate: days(-1) }), 'status expired'],
    ['expired seconds ago', () => ({ nextUpdate: days(-0.0001) }), 'status expired'],
    ['is from tomorrow', () => ({ thisUpdate: days(1), nextUpdate: days(2) }), 'not yet valid'],
    ['is old, with no nextUpdate', () => ({ thisUpdate: days(-0.01), nextUpdate: null }), 'too old'],
  ])('is not believed when its answer %s', async (_, dates, text) => {
    expect(await ask((one) => ocspResponse(one, dates()))).toMatchObject(refused('STALE_RESPONSE', text));
  });

  test.each([
    ['old but unexpired', () => ({ thisUpdate: days(-5) })],
    ['from a clock that is a minute ahead', () => ({ thisUpdate: days(1 / 1440) })],
    ['within a larger maxAge', () => ({ thisUpdate: days(-0.01), nextUpdate: null }), { maxAge: 3_600_000 }],
  ])('is believed when its answer is %s', async (_, dates, options) => {
    expect(await ask((one) => ocspResponse(one, dates()), options)).toEqual(GOOD);
  });

  async function replaying(flags) {
    let recorded;
    const site = await serve(
      async (request) => (recorded ??= await responder({ ca, statuses, flags })(request)),
    );
    return client({ ocsp: site.url, serial: 1 });
  }

  test.each([
    [['-nmin', '2'], 121_000],
    [[], 301_000],
  ])(
    "openssl's answer with %j is kept, and no longer counts when replayed after %i ms",
    async (flags, later) => {
      const certificate = await replaying(flags);
      const checker = checkerWith();
      expect(await outcome(checker, certificate)).toBe('good');
      advance(later);
      expect(await outcome(checker, certificate)).toBe('STALE_RESPONSE');
    },
  );

  test('a nonce exposes a replay, and a responder that ignores nonces', async () => {
    const certificate = await replaying();
    expect(await outcome(checkerWith({ nonce: true }), certificate)).toBe('good');
    expect(await outcome(checkerWith({ nonce: true }), certificate)).toBe('STALE_RESPONSE');
    expect(await ask((one) => ocspResponse(one), { nonce: true })).toMatchObject(
      refused('STALE_RESPONSE', 'nonce'),
    );
  });

  test('a signed revocation counts however old it is', async () => {
    const old = { reason: 1, thisUpdate: days(-2), nextUpdate: days(-1) };
    expect(await ask((one) => ocspResponse(one, old), { softFail: true })).toMatchObject({
      ok: false,
      status: 'revoked',
    });
  });

  test("an answer ends with its delegate's certificate", async () => {
    const site = await serve();
    const certificate = client({ ocsp: site.url });
    const response = ocspResponse(certificate, { signer: delegateOf(ca, { notAfter: days(0.01) }) });
    site.answer = () => response;
    const checker = checkerWith();
    expect(await outcome(checker, certificate)).toBe('good');
    advance(900_000);
    expect(await outcome(checker, certificate)).toBe('STALE_RESPONSE');
  });
});

describe.each([
  [false, ''],
  [true, 'soft '],
])('with softFail: %s, a responder that', (softFail, prefix) => {
  test('is down', async () => {
    const site = await serve();
    site.stop();
    expect(await outcome(checkerWith({ softFail }), client({ ocsp: site.url }))).toBe(`${prefix}UNREACHABLE`);
  });

  test.each([
    ['is silent', () => {}],
    [
      'drips its answer',
      (_, response) => {
        const drip = setInterval(() => response.write('0'), 20);
        response.on('close', () => clearInterval(drip));
      },
    ],
  ])('%s', async (_, answer) => {
    const { url } = await serve(answer);
    const checker = checkerWith({ softFail, limits: { timeout: 300 } });
    expect(await outcome(checker, client({ ocsp: url }))).toBe(`${prefix}TIMEOUT`);
  });
});
