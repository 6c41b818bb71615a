// Sessions that begin on a connection which the middleware never sees.
import { execFile } from 'node:child_process';
import { once } from 'node:events';
import http2 from 'node:http2';
import { setImmediate } from 'node:timers/promises';
import { promisify } from 'node:util';
import { getRequestListener } from '@hono/node-server';
import { clientAuth, fastifyClientAuth, honoClientAuth, verifySocket } from 'certpath/middleware';
import express from 'express';
import fastify from 'fastify';
import { Hono } from 'hono';
import { describe, expect, onTestFinished, test } from 'vitest';
import { crl, intermediate, root } from '../pki/index.js';
import {
  anchor,
  client,
  connect,
  HOST_KEYS,
  KINDS,
  keysOf,
  listen,
  newVerifier,
  serve,
  UNAUTHORIZED,
  VERSIONS,
  visit,
} from './world.js';

/** Under a CA of its own, so that no other test has shown its chain. */
const newcomer = (name = 'carol', ca = intermediate(anchor)) => client(name, {}, ca);

const APPS = {
  node(options) {
    const auth = clientAuth(options);
    return (request, response) =>
      request.url === '/open'
        ? response.end('open')
        : auth(request, response, () => response.end(request.peer.commonName));
  },
  Express: (options) =>
    express()
      .get('/open', (_, response) => response.end('open'))
      .get('/', clientAuth(options), (request, response) => response.end(request.peer.commonName)),
  async Fastify(options) {
    const app = fastify().get('/open', async () => 'open');
    await app
      .get('/', { onRequest: fastifyClientAuth(options) }, async ({ peer }) => peer.commonName)
      .ready();
    return app.routing;
  },
  Hono: (options) =>
    getRequestListener(
      new Hono()
        .get('/open', (context) => context.text('open'))
        .get('/', honoClientAuth(options), (context) => context.text(context.get('peer').commonName)).fetch,
    ),
};

/** A connection that gives its session. `leave` ends it, and waits until the server has seen that. */
async function arrive(server, certificate, options) {
  const accepted = once(server, 'secureConnection');
  const connection = await connect(server.address().port, certificate, options);
  const [[inner], session] = await Promise.all([accepted, connection.session]);
  const closed = new Promise((resolve) => inner.on('error', () => {}).on('close', resolve));
  // Node's client never sends what is written from within its 'session' event.
  await setImmediate();
  async function leave() {
    connection.socket.destroy();
    await closed;
    return session;
  }
  return { ...connection, inner, session, leave };
}

const passBy = async (...args) => (await arrive(...args)).leave();

async function resume({ port }, session) {
  const connection = await connect(port, undefined, { session });
  expect(connection.socket.isSessionReused()).toBe(true);
  return connection.get();
}

async function get2(socket, path) {
  const session = http2.connect('https://127.0.0.1', { createConnection: () => socket });
  onTestFinished(() => session.destroy());
  const stream = session.on('error', () => {}).request({ ':path': path });
  const [headers] = await once(stream, 'response');
  return `${headers[':status']} ${(await stream.toArray()).join('')}`;
}

describe.each(VERSIONS)('%s', (maxVersion) => {
  const server = { maxVersion };

  test.each([
    ['node', 'https'],
    ['node', 'http2'],
    ['Express', 'https'],
    ['Fastify', 'https'],
    ['Fastify', 'http2'],
    ['Hono', 'https'],
    ['Hono', 'http2'],
  ])('%s on %s admits a session from an open route, during its connection and after', async (app, kind) => {
    const listener = KINDS[kind](server, await APPS[app]({ verifier: newVerifier() }));
    const port = await listen(listener);
    const options = { ALPNProtocols: [kind === 'http2' ? 'h2' : 'http/1.1'] };
    const ask = ({ socket, get }, path) => (kind === 'http2' ? get2(socket, path) : get({}, path));
    for (const leaves of [false, true]) {
      const first = await arrive(listener, newcomer(), options);
      expect(await ask(first, '/open')).toBe('200 open');
      if (leaves) await first.leave();
      const second = await connect(port, undefined, { ...options, session: first.session });
      expect([second.socket.isSessionReused(), await ask(second, '/')]).toEqual([true, '200 carol']);
    }
  });

  test('a session passes whose connection made no request, and sent its chain out of order', async () => {
    const site = await serve({}, { server });
    const upper = intermediate(anchor);
    const lower = intermediate(upper);
    const deep = newcomer('deep', lower);
    const session = await passBy(site.server, undefined, keysOf(deep, [deep, upper, lower]));
    expect(site.verifier.stats().verifications).toBe(0);
    expect(await resume(site, session)).toBe('200 deep');
  });

  test.each(['getPeerX509Certificate', 'getPeerCertificate'])(
    'a session passes after the first listener of its connection has called %s',
    async (method) => {
      const site = await serve({}, { server });
      site.server.prependListener('secureConnection', (socket) => [
        socket[method](true),
        socket[method](true),
      ]);
      expect(await resume(site, await passBy(site.server, newcomer()))).toBe('200 carol');
    },
  );

  test('verifySocket admits a session that began before it was first called', async () => {
    const listener = KINDS.https(server);
    const port = await listen(listener);
    const session = await passBy(listener, newcomer());
    const [[socket]] = await Promise.all([
      once(listener, 'secureConnection'),
      connect(port, undefined, { session }),
    ]);
    const { peer } = await verifySocket(socket, { verifier: newVerifier() });
    expect([socket.isSessionReused(), peer?.commonName]).toEqual([true, 'carol']);
  });

  test("a session that one verifier has admitted passes another's route", async () => {
    const routes = {
      '/open': clientAuth({ verifier: newVerifier() }),
      '/': clientAuth({ verifier: newVerifier() }),
    };
    const listener = KINDS.https(server, (request, response) =>
      routes[request.url](request, response, () => response.end(request.peer.commonName)),
    );
    const port = await listen(listener);
    const first = await arrive(listener, newcomer());
    expect(await first.get({}, '/open')).toBe('200 carol');
    expect(await resume({ port }, await first.leave())).toBe('200 carol');
  });

  test('a session that was refused passes once its root is trusted', async () => {
    const site = await serve({}, { server });
    const otherRoot = root({ subject: 'Other Root' });
    const upper = intermediate(otherRoot);
    const deep = newcomer('carol', intermediate(upper));
    const sessions = [];
    for (const keys of [
      keysOf(newcomer('carol', intermediate(otherRoot))),
      keysOf(deep, [deep, upper, deep.issuer]),
    ]) {
      const first = await arrive(site.server, undefined, keys);
      expect(await first.get()).toBe(UNAUTHORIZED);
      sessions.push(await first.leave());
    }
    site.verifier.update({ trust: [anchor.pem, otherRoot.pem] });
    for (const session of sessions) expect(await resume(site, session)).toBe('200 carol');
  });

  test('a session passes after setSecureContext() has been given only a key and certificate', async () => {
    const site = await serve({}, { server });
    await passBy(site.server);
    site.server.setSecureContext({ ...HOST_KEYS, ...server });
    expect(await resume(site, await passBy(site.server, newcomer()))).toBe('200 carol');
  });

  test('a session from an open route gets the verdict of its certificate', async () => {
    const carol = newcomer();
    const verifier = newVerifier({ crls: crl(carol.issuer, { entries: [carol] }).der });
    const site = await serve({ verifier }, { server });
    for (const certificate of [carol, newcomer('carol', intermediate(root())), undefined])
      expect(await resume(site, await passBy(site.server, certificate))).toBe(UNAUTHORIZED);
    expect(site.codes()).toEqual(['CERT_REVOKED', 'UNABLE_TO_GET_ISSUER_CERT_LOCALLY', 'NO_CERTIFICATE']);
  });
});

test("a stranger who sends our CA's certificate changes no verdict, and runs no callback", async () => {
  let calls = 0;
  const site = await serve({ verifier: newVerifier({ callback: (ok) => ++calls > 0 && ok === 1 }) });
  const carol = newcomer();
  const forged = client(
    'carol',
    { authorityKeyIdentifier: { keyId: carol.issuer.key.id } },
    intermediate(root()),
  );
  // Node's own check of the signature would otherwise drop the connection.
  site.server.prependListener('secureConnection', (socket) => socket.getPeerCertificate());
  await passBy(site.server, undefined, keysOf(forged, [forged, carol.issuer]));
  expect(calls).toBe(0);
  const alone = keysOf(carol, [carol]);
  expect(await visit(site.port, undefined, alone)).toBe(UNAUTHORIZED);
  expect(await resume(site, await passBy(site.server, undefined, alone))).toBe(UNAUTHORIZED);
});

test("strangers' chains push out only each other", async () => {
  const site = await serve();
  const otherRoot = root({ subject: 'Other Root' });
  const valid = await passBy(site.server, newcomer());
  const padded = intermediate(otherRoot, { extensions: [{ oid: '1.2.3.4', value: Buffer.alloc(90_000) }] });
  const strangers = [];
  for (let count = 0; count < 26; count++)
    strangers.push(await passBy(site.server, newcomer('dave', padded)));
  site.verifier.update({ trust: [anchor.pem, otherRoot.pem] });
  expect(await resume(site, valid)).toBe('200 carol');
  expect(await resume(site, strangers[0])).toBe(UNAUTHORIZED);
  expect(await resume(site, strangers.at(-1))).toBe('200 dave');
});

test("a logger may read the chain before the process's first call of verifySocket", async () => {
  const script = `
    import tls from 'node:tls';
    import { Verifier } from 'certpath';
    import { verifySocket } from 'certpath/middleware';
    const { host, peer, trust } = JSON.parse(process.env.SETTINGS);
    const server = tls.createServer({ ...host, requestCert: true, rejectUnauthorized: false }, async (socket) => {
      socket.getPeerX509Certificate();
      const result = await verifySocket(socket, { verifier: new Verifier({ trust, purpose: 'sslclient' }) });
      console.log(result.peer?.commonName ?? result.message);
      socket.end();
      server.close();
    });
    server.listen(0, '127.0.0.1', () =>
      tls.connect({ host: '127.0.0.1', port: server.address().port, ca: trust, ...peer }).resume());`;
  const SETTINGS = JSON.stringify({ host: HOST_KEYS, peer: keysOf(newcomer()), trust: anchor.pem });
  const { stdout } = await promisify(execFile)(process.execPath, ['--input-type=module', '--eval', script], {
    cwd: import.meta.dirname,
    env: { ...process.env, SETTINGS },
  });
  expect(stdout).toBe('carol\n');
});
