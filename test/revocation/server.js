import { once } from 'node:events';
import { createServer } from 'node:http';
import { createServer as createSecureServer } from 'node:https';
import { buffer } from 'node:stream/consumers';
import { onTestFinished } from 'vitest';

/**
 * A server on loopback, for one test. `answer(request, response)` may be replaced at any time. If it
 * gives bytes they are sent, and if it gives a number that is the status.
 */
export async function serve(answer = () => 404, tls) {
  const site = { answer, requests: [] };
  const handle = async (request, response) => {
    const { url, method, headers } = request;
    // An OCSP request that is sent by GET stands in the path (RFC 6960, A.1).
    const [, inPath] = /\/(M[\w%]{60,})$/.exec(url) ?? [];
    const body = inPath ? Buffer.from(decodeURIComponent(inPath), 'base64') : await buffer(request);
    const seen = { url, method, headers, at: Date.now(), body };
    site.requests.push(seen);
    const reply = await site.answer(seen, response);
    if (typeof reply === 'number') response.writeHead(reply).end();
    else if (Buffer.isBuffer(reply) || typeof reply === 'string') response.end(reply);
  };
  const server = tls ? createSecureServer(tls, handle) : createServer(handle);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  site.port = server.address().port;
  site.url = `${tls ? 'https' : 'http'}://127.0.0.1:${site.port}/`;
  site.stop = () => {
    server.close();
    server.closeAllConnections();
  };
  onTestFinished(site.stop);
  return site;
}

export const redirect =
  (location, status = 302) =>
  (_, response) =>
    void response.writeHead(status, { location }).end();

/** An answer that waits for `release()`. */
export function heldBack(answer) {
  let release;
  const released = new Promise((resolve) => {
    release = resolve;
  });
  return Object.assign((...args) => released.then(() => answer(...args)), { release });
}
