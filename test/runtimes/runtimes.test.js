// The package on Bun and Deno. Their clients are Node's, in this process.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import tls from 'node:tls';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { bun, deno } from '../../scripts/other-node.js';
import {
  alice,
  anchor,
  bob,
  CONNECT,
  client,
  connect,
  get,
  HOST_KEYS,
  host,
  issuer,
  keysOf,
  sessionOf,
  stranger,
  UNAUTHORIZED,
  VERSIONS,
} from '../middleware/world.js';
import { days, intermediate, leaf, scratchFolder, writeFile } from '../pki/index.js';

const expired = client('old', { notBefore: days(-9), notAfter: days(-1) });
const oldHost = leaf(anchor, { subject: 'localhost', version: 1 });

/** A key that has the holder's public point, so that TLS loads it, and signs with another secret. */
function withoutTheKey(holder) {
  const key = holder.key.privateKey.export({ type: 'sec1', format: 'der' });
  key[20] ^= 1;
  return `-----BEGIN EC PRIVATE KEY-----\n${key.toString('base64')}\n-----END EC PRIVATE KEY-----\n`;
}

describe.each([
  ['Bun', () => [bun(), '--no-install']],
  ['Deno', () => [deno(), 'run', '--allow-all', '--no-remote']],
])('on %s', (_, commandOf) => {
  let child;
  let report;
  const servers = VERSIONS.flatMap((maxVersion) =>
    [
      HOST_KEYS,
      { ...HOST_KEYS, key: withoutTheKey(host) },
      keysOf(bob),
      { cert: oldHost.pem, key: withoutTheKey(oldHost) },
    ].map((keys) => tls.createServer({ ...keys, maxVersion }, (socket) => socket.on('error', () => {}))),
  );

  beforeAll(async () => {
    for (const server of servers) await once(server.listen(0, '127.0.0.1'), 'listening');
    const folder = scratchFolder();
    const settings = {
      trust: anchor.pem,
      keys: HOST_KEYS,
      chains: [alice, expired, stranger].map((holder) => keysOf(holder).cert),
      servers: servers.map((server) => server.address().port),
    };
    const [program, ...args] = commandOf();
    // They export no OpenSSL of their own, and must not look for updates.
    const env = {
      ...process.env,
      CERTPATH_LIBCRYPTO: '',
      DENO_DIR: folder,
      DENO_NO_UPDATE_CHECK: '1',
      DO_NOT_TRACK: '1',
    };
    const files = [
      join(import.meta.dirname, 'server.js'),
      writeFile(folder, 'settings.json', JSON.stringify(settings)),
    ];
    child = spawn(program, [...args, ...files], { env, stdio: ['ignore', 'pipe', 'inherit'] });
    const [line] = await Promise.race([once(child.stdout, 'data'), once(child, 'exit')]);
    report = JSON.parse(line);
  });
  afterAll(() => {
    child?.kill('SIGKILL');
    for (const server of servers) server.close();
  });

  test('the verifier gives its verdicts at once, on a thread and with a callback', () => {
    const names = ['ok', 'CERT_HAS_EXPIRED', 'UNABLE_TO_GET_ISSUER_CERT_LOCALLY'];
    expect(report.verdicts).toEqual(names.map((name) => [name, name, name]));
    expect(report.summary).toContain('expired');
  });

  test('verifySocket accepts a server only with the right certificate and its key', () => {
    expect(report.outgoing).toEqual([true, false, false, false, true, false, false, false]);
  });

  describe.each(VERSIONS)('with %s', (maxVersion) => {
    test.each(['https', 'http2'])('%s admits a valid client alone', async (kind) => {
      const answers = [];
      for (const holder of [alice, expired, stranger, undefined])
        answers.push(await (await CONNECT[kind](report.ports[kind], holder, { maxVersion })).get());
      expect(answers).toEqual(['200 alice', UNAUTHORIZED, UNAUTHORIZED, UNAUTHORIZED]);
    });

    test('a resumed session keeps its client, and one without a certificate gains none', async () => {
      const answers = [];
      for (const holder of [client('carol', {}, intermediate(anchor)), undefined]) {
        const session = await sessionOf(report.ports.https, holder, { maxVersion });
        answers.push(await (await connect(report.ports.https, holder, { maxVersion, session })).get());
      }
      expect(answers).toEqual(['200 carol', UNAUTHORIZED]);
    });

    test('a certificate is of no use without its key', async () => {
      const options = { maxVersion, key: withoutTheKey(alice) };
      const visiting = connect(report.ports.https, alice, options).then((connection) => connection.get());
      await expect(visiting).rejects.toMatchObject({ code: expect.stringMatching(/ALERT|ECONNRESET|EPIPE/) });
    });

    test.each([1, 2, 4])('nor is one of version %i', async (version) => {
      const holder = client('alice', { version });
      const options = { maxVersion, key: withoutTheKey(holder) };
      const visiting = connect(report.ports.https, holder, options).then((connection) => connection.get());
      expect(await visiting.catch(({ code }) => code)).toMatch(/^401|ALERT|ECONNRESET|EPIPE/);
    });

    test('verifySocket checks a client of node:tls', async () => {
      const greetings = [];
      for (const holder of [alice, stranger, undefined])
        greetings.push(await text((await connect(report.ports.tls, holder, { maxVersion })).socket));
      expect(greetings).toEqual(['alice', 'REJECTED_CERTIFICATE', 'NO_CERTIFICATE']);
    });
  });

  test('proxy mode takes one header, from a listed proxy', async () => {
    const field = ({ der }) => `:${der.toString('base64')}:`;
    const ask = (port, ...holders) =>
      get({ port, headers: { 'client-cert': holders.map(field), 'client-cert-chain': field(issuer) } });
    const { proxy, otherProxy } = report.ports;
    expect([
      await ask(proxy, alice),
      await ask(proxy, expired),
      await ask(proxy, bob, alice),
      await ask(otherProxy, alice),
    ]).toEqual(['200 alice', UNAUTHORIZED, UNAUTHORIZED, UNAUTHORIZED]);
  });
});
