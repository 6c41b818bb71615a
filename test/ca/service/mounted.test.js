import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { connect, createSecureServer } from 'node:http2';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { createService } from 'certpath/ca/service';
import { serverTlsOptions } from 'certpath/middleware';
import express from 'express';
import { expect, onTestFinished, test, vi } from 'vitest';
import { client, newCa, serialOf, server } from '../world.js';
import { send, tlsOf } from './world.js';

async function mounted(options, listenerOf) {
  const { ca } = await newCa();
  const log = [];
  const service = await createService(ca, { log: (entry) => log.push(entry), ...options });
  const host = createServer(listenerOf(service)).listen(0, '127.0.0.1');
  onTestFinished(() => host.close().closeAllConnections());
  await once(host, 'listening');
  const { token } = await ca.createToken({ role: 'admin' });
  return {
    ca,
    token,
    log,
    call: (path, more) => send(`http://127.0.0.1:${host.address().port}${path}`, more),
  };
}

const json = { requests: [server('a.test')] };

test.each(['/', '/pki', '/pki/ca'])(
  'mounts in Express at %s, under a base path, and leaves the rest alone',
  async (at) => {
    const globals = [Request, Response];
    const { call, token } = await mounted({ basePath: '/pki' }, ({ handler }) =>
      express()
        .use(at, handler)
        .use((_, response) => response.send('theirs')),
    );
    expect((await call('/pki/ca/template/ssl/certifyJSON', { token, json })).json.keys).toHaveLength(1);
    expect((await call('/pki/ca/certificates')).status).toBe(401);
    expect((await call('/pki/ca/crl')).headers['content-type']).toBe('application/pkix-crl');
    expect((await call('/pki/ca')).headers.location).toBe('/pki/ca/');
    expect((await call('/pki/ca/', { headers: { accept: 'text/html' } })).headers.location).toBe(
      '/pki/ca/sign-in?next=%2Fpki%2Fca%2F',
    );
    const links = (await call('/pki/ca/', { token })).text.match(/(href|action)="\/[^"]*/g);
    expect(links.filter((link) => !link.includes('"/pki/ca/'))).toEqual([]);
    for (const path of ['/ca/crl', '/pki/cat', '/pki/other']) {
      const { text, headers } = await call(path);
      expect([text, headers['content-security-policy']]).toEqual(['theirs', undefined]);
    }
    expect([Request, Response]).toEqual(globals);
  },
);

test('behind a body parser it fails at once, and the log says why', async () => {
  const { call, token, log } = await mounted({}, ({ handler }) => express().use(express.json(), handler));
  expect((await call('/ca/template/ssl/certifyJSON', { token, json })).status).toBe(500);
  expect(log.at(-1).cause).toContain('before any body parser');
});

test("takes a client certificate from a proxy's header only when told to, and only from that proxy", async () => {
  const proxy = { format: 'nginx', header: 'x-client-cert', trusted: ['127.0.0.1'] };
  for (const [options, localAddress, status] of [
    [{ proxy }, '127.0.0.1', 200],
    [{ proxy }, '127.0.0.2', 401],
    [{}, '127.0.0.1', 401],
  ]) {
    const { ca, call } = await mounted(options, ({ handler }) => handler);
    const [holder] = await ca.certify('ssl', [client('ops')]);
    await ca.grantCertificate(serialOf(holder), { role: 'auditor' });
    const headers = { 'x-client-cert': encodeURIComponent(holder.certificate.pem) };
    expect((await call('/ca/audit', { headers, localAddress })).status).toBe(status);
  }
});

test('serves HTTP/2, and does nothing for a body that was cancelled halfway', async () => {
  const { ca, dir } = await newCa();
  const log = [];
  const { handler } = await createService(ca, { log: (entry) => log.push(entry) });
  const [own, holder] = await ca.certify('ssl', [server('localhost'), client('ops')]);
  await ca.grantCertificate(serialOf(holder), { role: 'admin' });
  const { token } = await ca.createToken({ role: 'admin' });
  const host = createSecureServer(serverTlsOptions(tlsOf(own)), handler).listen(0, '127.0.0.1');
  await once(host, 'listening');
  const origin = `https://127.0.0.1:${host.address().port}`;
  const trust = { ca: readFileSync(join(dir, 'root.pem')), servername: 'localhost' };
  const session = connect(origin, { ...trust, ...tlsOf(holder) });
  onTestFinished(() => {
    session.destroy();
    host.close();
  });
  const post = (path, type, more) =>
    session.request({ ':method': 'POST', ':path': path, 'content-type': `application/${type}`, ...more });
  const answerOf = async (stream) => ({ ...(await once(stream, 'response'))[0], body: await text(stream) });

  const issued = await answerOf(post('/ca/template/ssl/certifyJSON', 'json').end(JSON.stringify(json)));
  const [serial] = JSON.parse(issued.body).serialNumbers;
  const signedIn = await answerOf(post('/ca/sign-in', 'x-www-form-urlencoded').end(`token=${token}`));
  expect(signedIn).toMatchObject({ ':status': 303, 'set-cookie': [expect.stringMatching(/^__Host-/)] });
  expect(await answerOf(session.request({ ':path': '/ca/crl' }))).toMatchObject({ ':status': 200 });
  const foreign = post('/ca/renew', 'json', { origin: 'https://other.test' }).end();
  expect(await answerOf(foreign)).toMatchObject({ ':status': 403 });

  for (const wait of [0, 200]) {
    const before = log.length;
    // With its first piece alone, this would revoke.
    const stream = post(`/ca/certificates/${serial}/revoke`, 'json').on('error', () => {});
    await new Promise((resolve) => stream.write('{}', resolve));
    await sleep(wait);
    stream.destroy(new Error('Cancelled.'));
    await vi.waitFor(() => expect(log).toHaveLength(before + 1), { timeout: 20_000 });
    expect(log.at(-1).status).toBeOneOf([400, 401]);
  }
  expect((await ca.get(serial)).status).toBe('valid');
});

test('misuse is named', async () => {
  const { ca } = await newCa();
  await expect(createService(Promise.resolve(ca))).rejects.toThrow('await CertificateAuthority.open()');
  await expect(createService(ca, { basePath: 'pki' })).rejects.toThrow('basePath must be');
  await expect(createService(ca, { limits: { bodysize: 1 } })).rejects.toThrow('Did you mean "bodySize"');
  await expect(createService(ca, { names: ['https://a.test'] })).rejects.toThrow('not a DNS name');
});
