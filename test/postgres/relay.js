import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { onTestFinished } from 'vitest';

/**
 * Stands between a client and the database at `url`, as a network that can fail. `filter` sees each chunk, as
 * `(text, link)` with `link.fromClient`, and gives false to lose it. `link.cut()` closes both ends.
 */
export async function startRelay(url) {
  const target = new URL(url);
  const cuts = new Set();
  const relay = {
    filter: () => true,
    cutAll() {
      for (const cut of cuts) cut();
    },
  };
  const server = createServer({ noDelay: true, allowHalfOpen: true }, (client) => {
    const database = connect({
      port: Number(target.port),
      host: target.hostname,
      noDelay: true,
      allowHalfOpen: true,
    });
    const cut = () => {
      client.destroy();
      database.end();
      cuts.delete(cut);
    };
    cuts.add(cut);
    const state = {};
    for (const [from, to] of [
      [client, database],
      [database, client],
    ]) {
      const link = { fromClient: from === client, state, cut, send: (text) => to.write(text, 'latin1') };
      from.on('data', (chunk) => relay.filter(chunk.toString('latin1'), link) && to.write(chunk));
      from.on('end', () => relay.filter('', link) && to.end());
      from.on('error', cut);
    }
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => {
    server.close();
    relay.cutAll();
  });
  return Object.assign(relay, { url: Object.assign(new URL(url), { port: server.address().port }).href });
}
