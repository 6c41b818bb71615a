import { once } from 'node:events';
import https from 'node:https';
import tls from 'node:tls';
import { TrustStore } from 'certpath';
import { allowNames, clientAuth, serverTlsOptions } from 'certpath/middleware';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { crl, days, intermediate, root } from '../pki/index.js';
import { curl } from './programs.js';
import {
  alice,
  anchor,
  bob,
  CONNECT,
  client,
  connect,
  connect2,
  FAILED,
  FORBIDDEN,
  get,
  HOST_KEYS,
  issuer,
  KINDS,
  keysOf,
  listen,
  nameOf,
  newVerifier,
  serve,
  stranger,
  UNAUTHORIZED,
  VERSIONS,
  visit,
} from './world.js';

afterEach(() => {
  vi.useRealTimers();
  vi.restoreAllMocks();
});

const warnings = () => vi.spyOn(process, 'emitWarning').mockImplementation(() => {}).mock.calls;

const BAD = [
  ['from another CA', stranger, 'UNABLE_TO_GET_ISSUER_CERT_LOCALLY'],
  ['expired', client('old', { notBefore: days(-9), notAfter: days(-1) }), 'CERT_HAS_EXPIRED'],
  ['for servers only', client('www', { extendedKeyUsage: ['serverAuth'] }), 'INVALID_PURPOSE'],
  [
    'self-signed',
    root({ subject: 'alice', keyUsage: ['digitalSignature', 'keyCertSign'] }),
    'DEPTH_ZERO_SELF_SIGNED_CERT',
  ],
];

describe.each(['https', 'http2'].flatMap((kind) => VERSIONS.map((version) => [kind, version])))(
  '%s, %s',
  (kind, maxVersion) => {
    const start = (options) => serve(options, { kind, server: { maxVersion } });
    const open = CONNECT[kind];

    test('curl gets in with a valid certificate, and not without one', async () => {
      const { port, codes } = await start();
      const protocol = kind === 'http2' ? '--http2' : '--http1.1';
      expect(await curl(port, alice, protocol)).toBe('200 alice');
      expect(await curl(port, undefined, protocol)).toBe(UNAUTHORIZED);
      expect(codes()).toEqual(['NO_CERTIFICATE']);
    });

    test.each(BAD)(
      'a certificate that is %s gets 401, in optional mode too',
      async (_, certificate, name) => {
        for (const optional of [false, true]) {
          const { port, codes, peers } = await start({ optional });
          expect(await (await open(port, alice)).get()).toBe('200 alice');
          const connection = await open(port, certificate);
          expect([await connection.get(), await connection.get()]).toEqual([UNAUTHORIZED, UNAUTHORIZED]);
          expect(codes()).toEqual([name, name]);
          expect(peers).toHaveLength(1);
        }
      },
    );

    test('a forged certificate gets 401 once the error that Node drops it for has been cleared', async () => {
      const { port, server, codes } = await start();
      server.prependListener('secureConnection', (socket) => socket.getPeerCertificate());
      expect(await (await open(port, client('alice', { badSignature: true }))).get()).toBe(UNAUTHORIZED);
      expect(codes()).toEqual(['CERT_SIGNATURE_FAILURE']);
    });

    test('a new CRL shows on the next request of an open connection', async () => {
      const { port, verifier, codes } = await start({ verifier: newVerifier({ crls: crl(issuer).der }) });
      const [a, b] = [await open(port, alice), await open(port, bob)];
      expect([await a.get(), await a.get(), await b.get()]).toEqual(['200 alice', '200 alice', '200 bob']);
      verifier.update({ crls: crl(issuer, { entries: [alice] }).der });
      expect([await a.get(), await b.get()]).toEqual([UNAUTHORIZED, '200 bob']);
      expect(codes()).toEqual(['CERT_REVOKED']);
    });

    test('so does a change of trust, in both directions', async () => {
      const { port, verifier } = await start();
      const [a, s] = [await open(port, alice), await open(port, stranger)];
      expect([await a.get(), await s.get()]).toEqual(['200 alice', UNAUTHORIZED]);
      const trust = new TrustStore(stranger.issuer.issuer.pem);
      await verifier.updateAsync({ trust });
      expect([await a.get(), await s.get()]).toEqual([UNAUTHORIZED, '200 alice']);
      trust.addCertificates(anchor.pem);
      expect(await a.get()).toBe('200 alice');
      trust.addCrls(crl(issuer, { entries: [alice] }).der);
      expect(await a.get()).toBe(UNAUTHORIZED);
    });

    test.each([
      ['certificate', 2, 9, 'CERT_HAS_EXPIRED'],
      ['CRL', 9, 2, 'CRL_HAS_EXPIRED'],
    ])('so does the expiry of the %s', async (_, certificateDays, crlDays, name) => {
      const crls = crl(issuer, { nextUpdate: days(crlDays) }).der;
      const { port, codes } = await start({ verifier: newVerifier({ crls }) });
      const connection = await open(port, client('brief', { notAfter: days(certificateDays) }));
      expect([await connection.get(), await connection.get()]).toEqual(['200 brief', '200 brief']);
      vi.useFakeTimers({ toFake: ['Date'], now: days(3) });
      expect(await connection.get()).toBe(UNAUTHORIZED);
      expect(codes()).toEqual([name]);
    });
  },
);

test('req.peer describes the verified certificate, and cannot be changed', async () => {
  const id = 'spiffe://example.test/ns/prod/api';
  const subjectAltName = [
    { dns: 'a.test' },
    { dns: 'b.test' },
    { email: 'a@a.test' },
    { ip: '::1' },
    { uri: id },
  ];
  const certificate = client('api', { subjectAltName });
  const { port, peers } = await serve();
  await visit(port, certificate);
  const [peer] = peers;
  expect(peer.chain.map(({ der }) => der)).toEqual([certificate.der, issuer.der, anchor.der]);
  expect(peer.certificate).toBe(peer.chain[0]);
  expect(JSON.parse(JSON.stringify(peer))).toEqual({
    subject: 'CN=api',
    commonName: 'api',
    names: { dns: ['a.test', 'b.test'], email: ['a@a.test'], ip: ['::1'], uri: [id] },
    spiffeId: id,
    fingerprint256: peer.certificate.toX509Certificate().fingerprint256,
  });
  expect([peer, peer.names, peer.names.dns].every(Object.isFrozen)).toBe(true);
});

test('optional mode lets a client with no certificate in, and wipes an earlier req.peer', async () => {
  const authorize = vi.fn(() => true);
  const before = (request) => Object.assign(request, { peer: { commonName: 'admin' } });
  const { port } = await serve({ optional: true, authorize }, { before });
  expect([await visit(port), await visit(port, alice)]).toEqual(['200 anonymous', '200 alice']);
  expect(authorize).toHaveBeenCalledTimes(1);
});

test('a kept-alive request is decided at once, with no call of the verifier', async () => {
  const verifier = newVerifier();
  const auth = clientAuth({ verifier, authorize: allowNames({ commonName: ['alice'] }) });
  const port = await listen(
    KINDS.https({}, (request, response) => {
      let when = 'at once';
      auth(request, response, () => response.end(when));
      when = 'later';
    }),
  );
  const connection = await connect(port, alice);
  expect([await connection.get(), await connection.get()]).toEqual(['200 later', '200 at once']);
  expect(verifier.stats().verifications).toBe(1);
});

test('a burst of HTTP/2 streams shares one verification', async () => {
  const { port, verifier } = await serve({}, { kind: 'http2' });
  const connection = await connect2(port, alice);
  const answers = await Promise.all(Array.from({ length: 50 }, () => connection.get()));
  expect(new Set(answers)).toEqual(new Set(['200 alice']));
  expect(verifier.stats().cacheMisses).toBe(1);
});

test.each([{ accelerate: false }, { cacheSize: 0 }, { callback: (ok) => ok !== 0 }])(
  'a verifier that keeps no verdicts (%o) is asked on each request',
  async (options) => {
    const { port, verifier } = await serve({ verifier: newVerifier(options) });
    const connection = await connect(port, alice);
    expect([await connection.get(), await connection.get()]).toEqual(['200 alice', '200 alice']);
    expect(verifier.stats().cacheMisses).toBe(2);
  },
);

describe('authorize', () => {
  const fail = () => {
    throw new Error('secret');
  };

  test.each([
    ['true', () => true, '200 alice'],
    ['a promise of true', async () => true, '200 alice'],
    ['false', () => false, FORBIDDEN],
    ['a promise of false', async () => false, FORBIDDEN],
    ['nothing', () => {}, FORBIDDEN],
    ['1', () => 1, FORBIDDEN],
    ['a promise of an object', async () => ({}), FORBIDDEN],
    ['an exception', fail, FAILED],
    ['a rejection', async () => fail(), FAILED],
  ])('that gives %s', async (_, authorize, expected) => {
    const { port } = await serve({ authorize });
    const connection = await connect(port, alice);
    expect([await connection.get(), await connection.get()]).toEqual([expected, expected]);
  });

  test('is asked about each request', async () => {
    const { port, refusals } = await serve({ authorize: (peer, { url }) => url === `/${peer.commonName}` });
    const connection = await connect(port, alice);
    expect([await connection.get({}, '/alice'), await connection.get({}, '/bob')]).toEqual([
      '200 alice',
      FORBIDDEN,
    ]);
    expect(refusals).toMatchObject([
      { status: 403, code: 'NOT_ALLOWED', certificate: { commonName: 'alice' } },
    ]);
  });
});

describe('failing closed', () => {
  test('a forged certificate is refused or dropped, and the next client is served', async () => {
    const { port, peers } = await serve();
    const answer = await visit(port, client('alice', { badSignature: true })).catch(({ code }) => code);
    expect([UNAUTHORIZED, 'ECONNRESET']).toContain(answer);
    expect(await visit(port, bob)).toBe('200 bob');
    expect(peers).toHaveLength(1);
  });

  test("an exception in the verifier's callback is a 500, with the cause for the log", async () => {
    const cause = new Error('secret');
    const verifier = newVerifier({ callback: () => Promise.reject(cause) });
    const { port, refusals } = await serve({ verifier, optional: true });
    expect(await visit(port, alice)).toBe(FAILED);
    expect(refusals).toMatchObject([{ code: 'INTERNAL_ERROR', cause }]);
  });

  test('with no onRefuse, a 500 is a warning, once', async () => {
    const seen = warnings();
    const { port } = await serve({ onRefuse: undefined, authorize: () => JSON.parse('') });
    expect([await visit(port, alice), await visit(port, alice)]).toEqual([FAILED, FAILED]);
    expect(seen).toEqual([[expect.stringContaining('authorize threw'), expect.anything()]]);
  });

  test.each([() => JSON.parse(''), async () => JSON.parse('')])(
    'a broken onRefuse changes no answer',
    async (onRefuse) => {
      const seen = warnings();
      const { port } = await serve({ onRefuse });
      expect(await visit(port)).toBe(UNAUTHORIZED);
      expect(seen).toEqual([[expect.stringContaining('onRefuse threw'), expect.anything()]]);
    },
  );

  test('a full queue is a 503, and the client may try again', async () => {
    let release;
    const held = new Promise((resolve) => (release = resolve));
    const verifier = newVerifier({
      limits: { pendingCalls: 1 },
      callback: (ok) => held.then(() => ok !== 0),
    });
    const { port, codes } = await serve({ verifier });
    const first = verifier.verify([bob.der, issuer.der]);
    const answer = await curl(port, alice, '--include');
    expect(answer).toMatch(/^503 .*retry-after: 1\r.*Service Unavailable$/s);
    expect(codes()).toEqual(['OVERLOADED']);
    release();
    await first;
    expect(await visit(port, alice)).toBe('200 alice');
  });

  test.each([{ certificateBytes: 600 }, { peerCertificates: 1 }])(
    'a chain past the limit %o is a 401',
    async (limits) => {
      const large = client('large', { subjectAltName: [{ uri: `urn:${'x'.repeat(600)}` }] });
      const verifier = newVerifier({ trust: new TrustStore(anchor.der), limits });
      const { port, codes } = await serve({ verifier });
      expect(await visit(port, large)).toBe(UNAUTHORIZED);
      expect(codes()).toEqual(['MALFORMED_CERTIFICATE']);
    },
  );

  test('a response that has begun is cut off', async () => {
    const { port, peers } = await serve({}, { before: (_, response) => response.write('begun') });
    await expect(visit(port)).rejects.toThrow();
    expect(peers).toEqual([]);
  });

  test('a client that leaves before the check is refused', async () => {
    let arrived;
    const arrival = new Promise((resolve) => (arrived = resolve));
    const before = (request) => once(arrived() ?? request.socket, 'close');
    const { port, codes } = await serve({ optional: true }, { before });
    const { socket } = await connect(port, alice);
    socket.write('GET / HTTP/1.1\r\nHost: x\r\n\r\n');
    await arrival;
    socket.end();
    await expect.poll(codes, { timeout: 30_000 }).toEqual(['UNFINISHED_HANDSHAKE']);
  });
});

describe('the option revocation', () => {
  const GOOD = { ok: true, status: 'good', softFailed: false };
  const unknown = (code) => ({ status: 'unknown', cause: { code }, message: 'No answer.' });

  test('is asked on each request, with the accepted chain alone', async () => {
    const answers = [
      GOOD,
      { ...unknown('TIMEOUT'), ok: true, softFailed: true },
      { ...unknown('TIMEOUT'), ok: false },
      { ...unknown('OVERLOADED'), ok: false },
      { ok: false, status: 'revoked', message: 'Revoked.' },
      undefined,
    ];
    const check = vi.fn(async () => answers[check.mock.calls.length - 1]);
    const { port, codes, peers } = await serve({ revocation: { check } });
    expect(await visit(port, stranger)).toBe(UNAUTHORIZED);
    const connection = await connect(port, alice);
    const statuses = [];
    for (const _ of answers) statuses.push(Number.parseInt(await connection.get(), 10));
    expect(statuses).toEqual([200, 200, 401, 503, 401, 500]);
    expect(codes().slice(1)).toEqual(['REVOCATION_UNKNOWN', 'OVERLOADED', 'REVOKED', 'INTERNAL_ERROR']);
    expect(peers.map(({ revocation }) => revocation)).toEqual(answers.slice(0, 2));
    expect(check.mock.calls.every(([chain]) => chain === peers[0].chain)).toBe(true);
  });
});

describe('a server that cannot get certificates says so, once', () => {
  test('when it never asks', async () => {
    const seen = warnings();
    const { port, codes } = await serve({}, { kind: (_, handler) => https.createServer(HOST_KEYS, handler) });
    expect([await visit(port, alice), await visit(port, alice)]).toEqual([UNAUTHORIZED, UNAUTHORIZED]);
    expect(codes()).toEqual(['NOT_REQUESTED', 'NOT_REQUESTED']);
    expect(seen).toEqual([[expect.stringMatching(/never asks.*serverTlsOptions/), expect.anything()]]);
  });

  test('when it is not TLS, and a header does not help', async () => {
    const seen = warnings();
    const { port } = await serve({}, { kind: 'http' });
    const headers = {
      'client-cert': `:${alice.der.toString('base64')}:`,
      'client-cert-chain': `:${issuer.der.toString('base64')}:`,
    };
    expect(await get({ port, headers })).toBe(UNAUTHORIZED);
    expect(seen).toEqual([[expect.stringMatching(/not TLS.*proxy/), expect.anything()]]);
  });
});

test('check() decides on an upgrade', async () => {
  const auth = clientAuth({ verifier: newVerifier() });
  const server = KINDS.https({}).on('upgrade', async (request, socket) => {
    const result = await auth.check(request);
    const status = result.ok ? 101 : result.status;
    socket.end(
      `HTTP/1.1 ${status} ${nameOf(request.peer)}\r\nConnection: upgrade\r\nUpgrade: websocket\r\n\r\n`,
    );
  });
  const port = await listen(server);
  const upgrade = async (certificate, event) => {
    const headers = { connection: 'upgrade', upgrade: 'websocket' };
    const request = https.get({
      host: '127.0.0.1',
      port,
      ca: anchor.pem,
      agent: false,
      headers,
      ...keysOf(certificate),
    });
    const [{ statusCode, statusMessage }] = await once(request, event);
    return `${statusCode} ${statusMessage}`;
  };
  expect(await upgrade(alice, 'upgrade')).toBe('101 alice');
  expect(await upgrade(stranger, 'response')).toBe('401 anonymous');
});

test('two middlewares on one connection each keep their own verdict', async () => {
  const other = clientAuth({ verifier: newVerifier({ trust: intermediate(root()).pem }) });
  const outcomes = [];
  const before = async (request) => outcomes.push((await other.check(request)).ok);
  const { port } = await serve({}, { before });
  const connection = await connect(port, alice);
  expect([await connection.get(), await connection.get()]).toEqual(['200 alice', '200 alice']);
  expect(outcomes).toEqual([false, false]);
});

test.each([
  [undefined, /takes an object of options/],
  [{ verifier: undefined }, /verifier must be a Verifier/],
  [{ authorise: () => false }, /Did you mean "authorize"/],
  [{ authorize: true }, /authorize must be a function/],
  [{ optional: 'false' }, /optional must be true or false/],
  [{ revocation: null }, /revocation must be a RevocationChecker/],
])('clientAuth(%o) is refused at once', (options, message) => {
  expect(() => clientAuth(options && { verifier: newVerifier(), ...options })).toThrow(message);
});

describe('serverTlsOptions with rejectUnauthorized', () => {
  const strict = (server) => serve({}, { server: { rejectUnauthorized: true, ...server } });

  test.each([undefined, [], ''])('and the ca %j warns that every client is dropped', async (ca) => {
    const seen = warnings();
    const { port } = await strict({ ca });
    await expect(visit(port, alice)).rejects.toThrow();
    expect(seen).toEqual([
      [
        expect.stringMatching(/no `ca`.*drop every client/),
        expect.objectContaining({ code: 'CERTPATH_NO_CA' }),
      ],
    ]);
  });

  const context = tls.createSecureContext({ ...HOST_KEYS, ca: anchor.pem });
  test.each([
    ['ca', { ca: anchor.pem }],
    ['SNICallback', { SNICallback: (_, done) => done(null, context) }],
  ])('and the root in %s admits clients, with no warning', async (_, server) => {
    const seen = warnings();
    const { port } = await strict(server);
    expect([await visit(port, alice, { servername: 'localhost' }), seen]).toEqual(['200 alice', []]);
  });

  test('admits clients whose root is added later', async () => {
    warnings();
    const { port, server } = await strict();
    server.addContext('localhost', context);
    expect(await visit(port, alice, { servername: 'localhost' })).toBe('200 alice');
  });
});

test("a client's chain that begins with a CA is verified as it was sent", async () => {
  const ca = intermediate(anchor, { subject: 'ca', keyUsage: ['digitalSignature', 'keyCertSign'] });
  const proxy = { format: 'aws-alb', trusted: ['127.0.0.1'] };
  const { port } = await serve({ proxy }, { kind: 'http' });
  const headers = { 'x-amzn-mtls-clientcert': encodeURIComponent(ca.pem + client('below', {}, ca).pem) };
  expect(await get({ port, headers })).toBe('200 ca');
});

test("serverTlsOptions keeps the caller's options", () => {
  const options = serverTlsOptions({ ...HOST_KEYS, ca: anchor.pem, secureOptions: 0x4000 });
  expect(options).toMatchObject({
    ...HOST_KEYS,
    ca: anchor.pem,
    requestCert: true,
    rejectUnauthorized: false,
  });
  expect(options.secureOptions & 0x4000).toBe(0x4000);
  expect(() => serverTlsOptions({ requestCert: false })).toThrow(/requestCert must be true/);
});
