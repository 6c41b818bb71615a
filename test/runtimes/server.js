// Runs on Bun or Deno. Takes the keys as JSON in a file, and prints its verdicts and the ports of its servers.
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import http from 'node:http';
import http2 from 'node:http2';
import https from 'node:https';
import tls from 'node:tls';
import { explain, Verifier } from '../../dist/index.js';
import { clientAuth, serverTlsOptions, verifySocket } from '../../dist/middleware/index.js';

const { trust, keys, chains, servers } = JSON.parse(readFileSync(process.argv[2], 'utf8'));
const verifier = new Verifier({ trust, purpose: 'sslclient' });
const nameOf = (result) => (result.ok ? 'ok' : result.error.name);
const verdicts = [];
for (const chain of chains) {
  const plain = new Verifier({ trust, purpose: 'sslclient', cacheSize: 0 });
  const results = [
    plain.verifySync(chain),
    await plain.verify(chain),
    await plain.verify(chain, { callback: (ok) => ok !== 0 }),
  ];
  verdicts.push(results.map(nameOf));
}

const outgoing = [];
for (const port of servers) {
  const socket = tls.connect({ host: '127.0.0.1', port, rejectUnauthorized: false }).on('error', () => {});
  const options = { verifier: new Verifier({ trust, purpose: 'sslserver' }), hostname: 'localhost' };
  outgoing.push((await verifySocket(socket, options)).ok);
  socket.destroy();
}

function guarded(options) {
  const auth = clientAuth({ verifier, ...options });
  return (request, response) => auth(request, response, () => response.end(request.peer.commonName));
}
async function greet(socket) {
  socket.on('error', () => {});
  const { peer, code } = await verifySocket(socket, { verifier });
  socket.end(peer?.commonName ?? code);
}
const ports = {};
for (const [name, server] of Object.entries({
  https: https.createServer(serverTlsOptions(keys), guarded()),
  http2: http2.createSecureServer(serverTlsOptions(keys), guarded()),
  tls: tls.createServer(serverTlsOptions(keys), greet),
  proxy: http.createServer(guarded({ proxy: { format: 'rfc9440', trusted: ['127.0.0.1'] } })),
  otherProxy: http.createServer(guarded({ proxy: { format: 'rfc9440', trusted: ['127.0.0.2'] } })),
})) {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  ports[name] = server.address().port;
}
console.log(
  JSON.stringify({ verdicts, summary: explain(verifier.verifySync(chains[1])).summary, outgoing, ports }),
);
