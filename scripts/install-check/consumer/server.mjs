// A mutual-TLS server that calls itself, as a client and as a stranger. It has no top-level await, for CommonJS.
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer, get } from 'node:https';
import { text } from 'node:stream/consumers';
import { Verifier } from 'certpath';
import { clientAuth, serverTlsOptions } from 'certpath/middleware';

const read = (name) => readFileSync(name, 'utf8');
const auth = clientAuth({ verifier: new Verifier({ trust: read('root.pem'), purpose: 'sslclient' }) });
const server = createServer(
  serverTlsOptions({ key: read('server.key'), cert: read('server.pem') }),
  (req, res) => auth(req, res, () => res.end(`Hello, ${req.peer.commonName}`)),
);

async function call(key, cert) {
  const { port } = server.address();
  const [response] = await once(
    get({ host: '127.0.0.1', port, ca: read('root.pem'), key, cert, agent: false }),
    'response',
  );
  return [response.statusCode, await text(response)];
}

server.listen(0, '127.0.0.1', async () => {
  console.log((await call(read('client.key'), read('client.pem') + read('issuer.pem'))).join(' '));
  console.log(`${(await call(read('stranger.key'), read('stranger.pem')))[0]}`);
  server.close();
});
