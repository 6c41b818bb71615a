import assert from 'node:assert/strict';
import { once } from 'node:events';
import { createServer, get } from 'node:https';
import { text } from 'node:stream/consumers';
import { Verifier } from 'certpath';
import { clientAuth, serverTlsOptions } from 'certpath/middleware';

export async function checkMtls({ root, server: identity, client, misused, stranger }) {
  const auth = clientAuth({ verifier: new Verifier({ trust: root, purpose: 'sslclient' }) });
  const server = createServer(serverTlsOptions(identity), (request, response) =>
    auth(request, response, () => response.end(request.peer.commonName)),
  );
  await once(server.listen(0, '127.0.0.1'), 'listening');
  async function ask(holder) {
    const request = get({
      host: '127.0.0.1',
      port: server.address().port,
      ca: root,
      agent: false,
      ...holder,
    });
    const [response] = await once(request, 'response');
    const body = await text(response);
    return response.statusCode === 200 ? body : response.statusCode;
  }
  try {
    const answers = await Promise.all([client, misused, stranger, {}].map(ask));
    assert.deepEqual(answers, ['alice', 401, 401, 401]);
  } finally {
    server.close();
  }
}
