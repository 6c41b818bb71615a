// A small PKI, and servers and clients on loopback that use it.
import { once } from 'node:events';
import http from 'node:http';
import http2 from 'node:http2';
import https from 'node:https';
import tls from 'node:tls';
import { Verifier } from 'certpath';
import { clientAuth, serverTlsOptions } from 'certpath/middleware';
import { onTestFinished } from 'vitest';
import { intermediate, leaf, root } from '../pki/index.js';

export const anchor = root();
export const issuer = intermediate(anchor);
export const client = (subject, options, ca = issuer) =>
  leaf(ca, { subject, extendedKeyUsage: ['clientAuth'], ...options });
export const alice = client('alice', { subjectAltName: [{ dns: 'alice.example.test' }] });
export const bob = client('bob');
/** Has Alice's name, from CAs that have our CAs' names. */
export const stranger = client('alice', {}, intermediate(root()));
export const host = leaf(anchor, {
  subject: 'server',
  subjectAltName: [{ dns: 'localhost' }, { ip: '127.0.0.1' }],
});
export const HOST_KEYS = { key: host.keyPem, cert: host.pem };
export const VERSIONS = ['TLSv1.2', 'TLSv1.3'];

export const newVerifier = (options) => new Verifier({ trust: anchor.pem, purpose: 'sslclient', ...options });

/** The certificate and its intermediates, without the root. */
export const pathOf = (certificate) =>
  certificate.issuer?.issuer ? [certificate, ...pathOf(certificate.issuer)] : [certificate];

export const keysOf = (certificate, sent = certificate && pathOf(certificate)) =>
  certificate && { key: certificate.keyPem, cert: sent.map(({ pem }) => pem).join('') };

/** Listens until the test ends, and gives the port. */
export async function listen(server, ...where) {
  // By default an HTTP server hangs up after five idle seconds, which a busy machine can let pass.
  server.keepAliveTimeout = 0;
  const sockets = new Set();
  server.on('connection', (socket) => sockets.add(socket.on('close', () => sockets.delete(socket))));
  server.listen(...(where.length > 0 ? where : [0, '127.0.0.1']));
  await once(server, 'listening');
  onTestFinished(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  return server.address().port;
}

export const nameOf = (peer) => peer?.commonName ?? 'anonymous';

export const KINDS = {
  https: (options, handler) => https.createServer(serverTlsOptions({ ...HOST_KEYS, ...options }), handler),
  http2: (options, handler) =>
    http2.createSecureServer(serverTlsOptions({ ...HOST_KEYS, ...options }), handler),
  http: (options, handler) => http.createServer({ ...options }, handler),
};

/** A server that answers with the peer's name. Like many, its `next` ignores any argument. */
export async function serve(options, { kind = 'https', server: serverOptions, before, where = [] } = {}) {
  const refusals = [];
  const peers = [];
  const verifier = options?.verifier ?? newVerifier();
  const auth = clientAuth({ onRefuse: (refusal) => refusals.push(refusal), ...options, verifier });
  const server = (KINDS[kind] ?? kind)(serverOptions, async (request, response) => {
    if (before) await before(request, response);
    auth(request, response, () => {
      peers.push(request.peer);
      response.end(nameOf(request.peer));
    });
  });
  const codes = () => refusals.map(({ code, verification }) => verification?.error.name ?? code);
  return { port: await listen(server, ...where), server, verifier, refusals, codes, peers };
}

async function textOf(stream) {
  let text = '';
  for await (const chunk of stream) text += chunk;
  return text.trim();
}

/** One plain request. Gives the status and the body, as in `200 alice`. */
export async function get(options) {
  const [response] = await once(http.get({ host: '127.0.0.1', agent: false, ...options }), 'response');
  return `${response.statusCode} ${await textOf(response)}`;
}

/** One TLS connection, on which `get` makes HTTP/1.1 requests. It is never replaced by another. */
export async function connect(port, certificate, options) {
  const socket = tls.connect({ host: '127.0.0.1', port, ca: anchor.pem, ...keysOf(certificate), ...options });
  onTestFinished(() => socket.destroy());
  const session = new Promise((resolve) => socket.once('session', resolve));
  await once(socket, 'secureConnect');
  const agent = new http.Agent({ keepAlive: true, maxSockets: 1 });
  agent.createConnection = () => socket;
  return { socket, session, get: (headers, path) => get({ agent, headers, path }) };
}

/** The same for HTTP/2. */
export async function connect2(port, certificate, options) {
  const session = http2.connect(`https://127.0.0.1:${port}`, {
    ca: anchor.pem,
    ...keysOf(certificate),
    ...options,
  });
  onTestFinished(() => session.destroy());
  await once(session, 'connect');
  return {
    async get(headers) {
      const stream = session.request(headers);
      const [response] = await once(stream, 'response');
      return `${response[':status']} ${await textOf(stream)}`;
    },
  };
}

export const CONNECT = { https: connect, http2: connect2 };

/** One request on a new connection. */
export async function visit(port, certificate, options, headers) {
  const connection = await connect(port, certificate, options);
  return connection.get(headers);
}

/** The TLS session that a first visit leaves. */
export async function sessionOf(port, certificate, options) {
  const connection = await connect(port, certificate, options);
  await connection.get();
  return connection.session;
}

export const UNAUTHORIZED = '401 Unauthorized';
export const FORBIDDEN = '403 Forbidden';
export const FAILED = '500 Internal Server Error';
