// Resumption, renegotiation, and other readers of the connection's certificates.
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import https from 'node:https';
import net from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { TLSSocket } from 'node:tls';
import { serverTlsOptions } from 'certpath/middleware';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { issuerKeyOf, KnownIssuers } from '../../src/middleware/known-issuers.ts';
import { crl, intermediate, root } from '../pki/index.js';
import { freePort, start } from './programs.js';
import {
  alice,
  anchor,
  bob,
  client,
  connect,
  HOST_KEYS,
  issuer,
  keysOf,
  listen,
  newVerifier,
  serve,
  sessionOf,
  stranger,
  UNAUTHORIZED,
  VERSIONS,
  visit,
} from './world.js';

async function resume(port, session) {
  const connection = await connect(port, undefined, { session });
  expect(connection.socket.isSessionReused()).toBe(true);
  return connection.get();
}

describe.each(VERSIONS)('%s', (maxVersion) => {
  const server = { maxVersion, ticketKeys: randomBytes(48), sessionIdContext: 'cluster' };

  test('a resumed session passes with the intermediates of its first connection', async () => {
    const deep = client('deep', {}, intermediate(issuer));
    const { port, peers } = await serve({}, { server });
    expect(await resume(port, await sessionOf(port, deep))).toBe('200 deep');
    expect(peers.at(-1).chain).toHaveLength(4);
  });

  test('a resumed session with no certificate, or a bad one, stays refused', async () => {
    const { port, codes } = await serve({}, { server });
    await visit(port, alice);
    expect(await resume(port, await sessionOf(port))).toBe(UNAUTHORIZED);
    expect(codes()).toEqual(['NO_CERTIFICATE', 'NO_CERTIFICATE']);
    expect(await resume(port, await sessionOf(port, stranger))).toBe(UNAUTHORIZED);
  });

  test('remembered intermediates are not trusted, and a resumed client can be revoked', async () => {
    const { port, verifier, codes } = await serve({}, { server });
    const session = await sessionOf(port, alice);
    verifier.update({ trust: root().pem });
    expect(await resume(port, session)).toBe(UNAUTHORIZED);
    verifier.update({ trust: anchor.pem, crls: crl(issuer, { entries: [alice] }).der });
    expect(await resume(port, session)).toBe(UNAUTHORIZED);
    expect(codes()).toEqual(['UNABLE_TO_GET_ISSUER_CERT_LOCALLY', 'CERT_REVOKED']);
  });

  test('a session resumes in another process, if that knows the intermediates', async () => {
    const session = await sessionOf((await serve({}, { server })).port, alice);
    const elsewhere = async (untrusted) => {
      const port = await freePort();
      const settings = {
        port,
        keys: { ...HOST_KEYS, maxVersion },
        tickets: server.ticketKeys.toString('hex'),
        trust: anchor.pem,
        untrusted,
      };
      const env = { ...process.env, SETTINGS: JSON.stringify(settings) };
      await start({ path: process.execPath, env }, ['cluster-member.js'], port, import.meta.dirname);
      return resume(port, session);
    };
    expect(await Promise.all([elsewhere(issuer.pem), elsewhere(undefined)])).toEqual([
      '200 alice',
      UNAUTHORIZED,
    ]);
  });

  test.each(['getPeerX509Certificate', 'getPeerCertificate'])(
    'a client passes after a logger has called %s',
    async (method) => {
      const before = ({ socket }) => [socket[method](true), socket[method](true)];
      const { port } = await serve({}, { server, before });
      expect(await visit(port, alice)).toBe('200 alice');
    },
  );

  test('the next reader still gets the whole chain', async () => {
    const { port, server: listener } = await serve({}, { server });
    const accepted = once(listener, 'secureConnection');
    const connection = await connect(port, alice);
    await connection.get();
    const [socket] = await accepted;
    expect(socket.getPeerX509Certificate().issuerCertificate.raw).toEqual(issuer.der);
  });

  test('a client may send its intermediates in any order', async () => {
    const lower = intermediate(issuer);
    const deep = client('deep', {}, lower);
    const { port } = await serve({}, { server });
    expect(await visit(port, undefined, keysOf(deep, [deep, issuer, lower]))).toBe('200 deep');
  });
});

describe('getPeerX509Certificate(), which leaks on Node 20 and 22', () => {
  /** The connections on which it has been called. */
  function readers() {
    const spy = vi.spyOn(TLSSocket.prototype, 'getPeerX509Certificate');
    onTestFinished(() => spy.mockRestore());
    return () => new Set(spy.mock.contexts).size;
  }

  test('is not called for a client whose own certificate is at fault', async () => {
    const { port, codes } = await serve({
      verifier: newVerifier({ crls: crl(issuer, { entries: [bob] }).der }),
    });
    const count = readers();
    await visit(port, bob);
    await visit(port, client('www', { extendedKeyUsage: ['serverAuth'] }));
    expect([codes(), count()]).toEqual([['CERT_REVOKED', 'INVALID_PURPOSE'], 0]);
  });

  test('is called once for a stranger who keeps trying, whose chain still counts later', async () => {
    const newRoot = root({ subject: 'New Root' });
    const upper = intermediate(newRoot);
    const lower = intermediate(upper, { subject: 'Lower' });
    const deep = client('deep', {}, lower);
    const { port, verifier } = await serve();
    const count = readers();
    const ask = () => visit(port, undefined, keysOf(deep, [deep, upper, lower]));
    expect([await ask(), await ask(), await ask()]).toEqual(Array(3).fill(UNAUTHORIZED));
    verifier.update({ trust: newRoot.pem });
    expect([await ask(), count()]).toEqual([
      '200 deep',
      Number.parseInt(process.versions.node, 10) < 24 ? 1 : 4,
    ]);
  });
});

describe('remembered intermediates', () => {
  const alone = (certificate) => keysOf(certificate, [certificate]);

  test('come only from accepted chains', async () => {
    const { port } = await serve();
    await visit(port, client('www', { extendedKeyUsage: ['serverAuth'] }));
    expect(await visit(port, undefined, alone(bob))).toBe(UNAUTHORIZED);
    await visit(port, alice);
    expect(await visit(port, undefined, alone(bob))).toBe('200 bob');
  });

  test("give way to the client's own, and both paths of a cross-signed CA are kept", async () => {
    const newRoot = root({ subject: 'New Root' });
    const crossSigned = intermediate(newRoot, { key: issuer.key });
    const { port, verifier } = await serve();
    await visit(port, alice);
    verifier.update({ trust: newRoot.pem });
    expect(await visit(port, undefined, keysOf(bob, [bob, crossSigned]))).toBe('200 bob');
    verifier.update({ trust: anchor.pem });
    expect(await visit(port, undefined, alone(bob))).toBe('200 bob');
  });

  test('do not bind other clients to a CA certificate that has been revoked and reissued', async () => {
    const reissued = intermediate(anchor, { key: issuer.key });
    const revocation = {
      check: async ([, ca]) =>
        ca.der.equals(issuer.der)
          ? { ok: false, status: 'revoked', depth: 1, certificate: ca, message: 'Revoked.' }
          : { ok: true, status: 'good' },
    };
    const { port, codes, peers } = await serve({ revocation });
    expect([await visit(port, alice), await visit(port, undefined, alone(bob))]).toEqual([
      UNAUTHORIZED,
      UNAUTHORIZED,
    ]);
    expect(codes()).toEqual(['REVOKED', 'REVOKED']);
    expect(await visit(port, undefined, keysOf(bob, [bob, reissued]))).toBe('200 bob');
    expect(await visit(port, undefined, alone(bob))).toBe('200 bob');
    expect(peers.map(({ chain }) => chain[1].der)).toEqual([reissued.der, reissued.der]);
  });

  test('of CAs with one name do not push each other out', async () => {
    const clients = Array.from({ length: 6 }, () => client('same', {}, intermediate(anchor)));
    const { port, verifier } = await serve();
    for (const certificate of clients) await visit(port, certificate);
    for (const certificate of clients)
      expect(await visit(port, undefined, alone(certificate))).toBe('200 same');
    expect(verifier.stats().rejected).toBe(0);
  });

  test('are bounded', () => {
    const known = new KnownIssuers(newVerifier());
    const result = newVerifier().verifySync([alice.der, issuer.der]);
    for (let index = 0; index < 10_000; index++) known.remember(`issuer ${index}`, result);
    expect([known.pathsOf('issuer 0').length, known.pathsOf('issuer 9999').length]).toEqual([0, 1]);
    expect(issuerKeyOf('\x30\x03\x30\x01\x02')).toBe('');
  });
});

describe('renegotiation in TLS 1.2', () => {
  // As an author might write them, without the protection that serverTlsOptions() adds.
  const kind = (options, handler) =>
    https.createServer(
      { ...HOST_KEYS, maxVersion: 'TLSv1.2', requestCert: true, rejectUnauthorized: false, ...options },
      handler,
    );
  const renegotiate = (socket, options = {}) =>
    new Promise((resolve) => socket.renegotiate(options, resolve));

  test.each([
    ['another', bob, '200 bob'],
    ['a bad one', stranger, UNAUTHORIZED],
    ['none', undefined, UNAUTHORIZED],
  ])('a certificate that changes to %s shows on the next request', async (_, second, expected) => {
    const { port } = await serve({}, { kind });
    // It resumes Alice's session, and shows its own certificate in the full handshake that follows.
    const connection = await connect(port, second, { session: await sessionOf(port, alice) });
    expect([await connection.get(), await connection.get()]).toEqual(['200 alice', '200 alice']);
    await renegotiate(connection.socket);
    expect(await connection.get()).toBe(expected);
  });

  test('a server may ask for the certificate later', async () => {
    const before = ({ url, socket }) => url === '/private' && renegotiate(socket, { requestCert: true });
    const secureOptions = serverTlsOptions().secureOptions;
    const { port } = await serve(
      { optional: true },
      { kind, server: { requestCert: false, secureOptions }, before },
    );
    const connection = await connect(port, alice);
    expect([await connection.get(), await connection.get({}, '/private')]).toEqual([
      '200 anonymous',
      '200 alice',
    ]);
  });

  test('an abbreviated one keeps the peer', async () => {
    const before = ({ url, socket }) => url === '/rekey' && renegotiate(socket);
    const { port } = await serve({}, { kind, before });
    const connection = await connect(port, alice);
    expect([await connection.get(), await connection.get({}, '/rekey')]).toEqual(['200 alice', '200 alice']);
  });

  /** Passes on the client's records, until `allow(count)` limits how many more. */
  async function relayTo(port) {
    let allowed = Number.POSITIVE_INFINITY;
    const relay = net.createServer((inner) => {
      const outer = net.connect(port, '127.0.0.1').on('error', () => {});
      outer.pipe(inner.on('error', () => {}).on('close', () => outer.destroy()));
      let bytes = Buffer.alloc(0);
      inner.on('data', (chunk) => {
        bytes = Buffer.concat([bytes, chunk]);
        while (bytes.length >= 5 && bytes.length >= 5 + bytes.readUInt16BE(3) && allowed-- > 0) {
          const end = 5 + bytes.readUInt16BE(3);
          outer.write(bytes.subarray(0, end));
          bytes = bytes.subarray(end);
        }
      });
    });
    return { port: await listen(relay), allow: (count) => (allowed = count) };
  }

  test.each([2, 3])(
    'a certificate whose key is not proven after %i records is not accepted',
    async (records) => {
      let arrived;
      const arrival = new Promise((resolve) => (arrived = resolve));
      // A slow middleware ahead of ours, which ends when Node shows the certificate of the unfinished handshake.
      async function before({ url, socket }) {
        if (url !== '/slow') return;
        arrived();
        while (socket.getPeerCertificate().subject?.CN !== 'alice') await sleep(5);
      }
      const { port, codes, peers } = await serve({ optional: true }, { kind, before });
      const relay = await relayTo(port);
      const { socket } = await connect(relay.port, alice, { session: await sessionOf(port) });
      socket.on('error', () => {}).write('GET /slow HTTP/1.1\r\nHost: x\r\n\r\n');
      await arrival;
      // ClientHello, Certificate and ClientKeyExchange come before CertificateVerify.
      relay.allow(records);
      socket.renegotiate({});
      await expect.poll(codes, { timeout: 60_000 }).toEqual(['UNFINISHED_HANDSHAKE']);
      expect(peers).toEqual([undefined]);
    },
  );

  test('a certificate that is first seen after an abbreviated one is not accepted', async () => {
    const { port, codes } = await serve({}, { kind, before: ({ socket }) => renegotiate(socket) });
    expect(await visit(port, alice)).toBe(UNAUTHORIZED);
    expect(codes()).toEqual(['UNFINISHED_HANDSHAKE']);
  });
});
