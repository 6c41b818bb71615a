import { once } from 'node:events';
import { readFileSync, renameSync, writeFileSync } from 'node:fs';
import { request } from 'node:https';
import { connect as connectTcp } from 'node:net';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { connect } from 'node:tls';
import { defineFamily, defineTemplate } from 'certpath/ca';
import { serve } from 'certpath/ca/service';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { freePort, runCurl } from '../../middleware/programs.js';
import { client, newCa, newFolder, open, server } from '../world.js';
import { newService, send, spawnService } from './world.js';

const CERTIFY = '/ca/template/ssl/certifyJSON';
const portOf = (url) => Number(new URL(url).port);

async function connected({ url, root }, options) {
  const socket = connect({ host: '127.0.0.1', port: portOf(url), ca: root, ...options });
  onTestFinished(() => socket.destroy());
  await once(socket, 'secureConnect');
  return socket;
}

const presented = async (world, options) => (await connected(world, options)).getPeerCertificate();
const head = ({ admin }, ...more) =>
  [
    `POST ${CERTIFY} HTTP/1.1`,
    'host: localhost',
    `authorization: Bearer ${admin}`,
    'content-type: application/json',
    ...more,
    '',
    '',
  ].join('\r\n');

describe('its own certificate', () => {
  test('is on record, and valid for loopback and the configured names', async () => {
    const world = await newService({ names: ['CA.example.test', '10.0.0.1'] });
    const { subjectaltname, serialNumber } = await presented(world, { servername: 'ca.example.test' });
    expect(subjectaltname).toBe(
      'DNS:ca.example.test, DNS:localhost, IP Address:10.0.0.1, IP Address:127.0.0.1, IP Address:0:0:0:0:0:0:0:1',
    );
    expect((await world.ca.get(serialNumber)).status).toBe('valid');
    expect([world.url, world.publicUrl].map((url) => new URL(url).hostname)).toEqual([
      '127.0.0.1',
      '127.0.0.1',
    ]);
  });

  test('is renewed at half of its life, after its revocation and after a rotation, and not otherwise', async () => {
    vi.useFakeTimers({ toFake: ['setInterval', 'clearInterval', 'Date'] });
    onTestFinished(() => vi.useRealTimers());
    const world = await newService();
    const { ca, log } = world;
    const current = async () => (await presented(world, { rejectUnauthorized: false })).serialNumber;
    const serials = () =>
      log.filter(({ event }) => event === 'own certificate').map(({ serialNumber }) => serialNumber);
    const skip = (days) => vi.setSystemTime(Date.now() + days * 86_400_000);
    const causes = [() => skip(2), async () => ca.revokeSerial(await current()), () => ca.rotate()];
    skip(14);
    await vi.advanceTimersByTimeAsync(60_000);
    await current();
    expect(serials()).toHaveLength(1);
    for (const [index, cause] of causes.entries()) {
      await cause();
      await vi.waitFor(
        async () => {
          await vi.advanceTimersByTimeAsync(60_000);
          expect(serials()).toHaveLength(index + 2);
        },
        { timeout: 30_000 },
      );
      expect(await current()).toBe(serials().at(-1));
    }
    const [holder] = await ca.certify('ssl', [client('x')]);
    expect((await world.call('/ca/renew', { holder, json: {}, rejectUnauthorized: false })).status).toBe(200);
  });

  test("leaves out the loopback names that the CA's constraints forbid, and never a configured one", async () => {
    const init = { nameConstraints: { permitted: { dns: ['example.test'], ip: ['10.0.0.0/8'] } } };
    const world = await newService({ init, names: ['ca.example.test'] });
    expect((await presented(world, { servername: 'ca.example.test' })).subjectaltname).toBe(
      'DNS:ca.example.test',
    );
    await expect(newService({ init, names: ['ca.other.test'] })).rejects.toThrow(
      /do not allow "ca.other.test"/,
    );
    await expect(newService({ init })).rejects.toThrow(/Set names to/);
    const byAddress = await newService({
      init: { nameConstraints: { permitted: { dns: ['example.test'] } } },
    });
    expect((await byAddress.call('/ca/health')).status).toBe(200);
  });
});

describe('limits', () => {
  test('a body or a batch that is too large is refused, before the body arrives if its length says so', async () => {
    const world = await newService({ limits: { bodySize: 1000, batchSize: 2 } });
    const { call, admin: token } = world;
    const early = (await connected(world)).on('error', () => {});
    early.write(head(world, 'content-length: 1001'));
    expect(String(await once(early, 'data'))).toMatch(/^HTTP\/1.1 413/);
    const json = { requests: [client('x'.repeat(300_000))] };
    for (const headers of [{}, { 'transfer-encoding': 'chunked' }])
      expect((await call(CERTIFY, { token, json, headers })).json).toMatchObject({
        status: 413,
        detail: expect.stringContaining('1000 bytes'),
      });
    const batch = (length) =>
      call(CERTIFY, { token, json: { requests: Array.from({ length }, () => client('x')) } });
    expect((await batch(3)).json).toMatchObject({
      status: 413,
      field: 'requests',
      detail: expect.stringContaining('limit is 2'),
    });
    expect((await batch(2)).status).toBe(200);
    expect((await call('/ca/health', { headers: { filler: 'x'.repeat(17_000) } })).json).toMatchObject({
      status: 431,
    });
  });

  test('a slow handshake, slow headers and a slow body are each cut off', async () => {
    const world = await newService({ limits: { clientTimeout: 1500 } });
    const silent = [world.url, world.publicUrl].map((url) => text(connectTcp(portOf(url), '127.0.0.1')));
    const ocsp = connectTcp(portOf(world.publicUrl), '127.0.0.1');
    ocsp.write('POST /ca/ocsp HTTP/1.1\r\nhost: localhost\r\ncontent-length: 50\r\n\r\n0');
    const slow = await Promise.all(
      ['POST /ca/sign-in HTTP/1.1\r\nhost: loc', `${head(world, 'content-length: 50')}{"requests"`].map(
        async (start) => {
          const socket = await connected(world);
          socket.write(start);
          return text(socket);
        },
      ),
    );
    for (const answer of [...slow, await silent[1], await text(ocsp)])
      expect(answer).toMatch(/^HTTP\/1.1 408.*problem\+json.*within 1.5 seconds/s);
    expect(await silent[0]).toBe('');
    expect((await world.call('/ca/health')).status).toBe(200);
  });

  test('a stranger can send no more than a sign-in needs', async () => {
    const { call, admin: token } = await newService();
    const { json } = await call('/ca/sign-in', { form: { token, next: 'x'.repeat(17_000) } });
    expect(json).toMatchObject({ status: 413, detail: expect.stringContaining('16384 bytes') });
    expect((await call('/ca/sign-in', { form: { token, next: 'x'.repeat(16_000) } })).status).toBe(303);
  });

  test('requests that were queued on a lost connection are forgotten', async () => {
    const { publicUrl, service, log } = await newService();
    const socket = connectTcp(portOf(publicUrl), '127.0.0.1');
    const queued = 'GET /ca/crl HTTP/1.1\r\nhost: a\r\n\r\n'.repeat(50);
    socket.write(queued, () => socket.resetAndDestroy());
    await once(socket, 'close');
    await send(`${publicUrl}/ca/crl`);
    await service.close();
    expect(log.map(({ event }) => event)).not.toContain('requests cut off');
  });

  test('bytes that follow a request neither cost its keys nor hide its effect behind a 400', async () => {
    let socket;
    const check = () => void socket.write('junk\r\n\r\n');
    const template = { name: 'Slow', fields: { dns: { kind: 'dns' } }, extendedKeyUsage: ['clientAuth'] };
    const templates = [defineTemplate({ ...template, keyType: 'rsa2048', check })];
    const world = await newService({ open: { families: [defineFamily({ name: 'slow', templates })] } });
    const body = JSON.stringify({ requests: [{ template: 'Slow', dns: 'a.test' }] });
    const whole = head(world, `content-length: ${body.length}`).replace('/ssl/', '/slow/') + body;
    for (const [sent, answer] of [
      [whole, /^HTTP\/1.1 200.*PRIVATE KEY/s],
      [`${whole}junk\r\n\r\n`, /^HTTP\/1.1 400/],
    ]) {
      socket = await connected(world);
      socket.write(sent);
      expect(await text(socket)).toMatch(answer);
    }
    await vi.waitFor(() => expect(world.log.at(-1)).toMatchObject({ status: 400 }), 60_000);
    expect((await world.ca.search({ family: 'slow' })).items).toHaveLength(1);
  });

  test('what is not HTTP gets a problem document', async () => {
    const socket = await connected(await newService());
    socket.write('hello\r\n\r\n');
    expect(await text(socket)).toMatch(/^HTTP\/1.1 400.*"MALFORMED_REQUEST"/s);
  });
});

describe('failures', () => {
  test('a missing key is a 503 that names no file, and the log has the cause', async () => {
    const { dir, call, admin, log } = await newService();
    const { keyFile } = await (await open(dir)).rotate();
    renameSync(keyFile, `${keyFile}.away`);
    const certify = () => call(CERTIFY, { token: admin, json: { requests: [server('a.test')] } });
    for (const { status, text } of [await certify(), await call('/ca/health')]) {
      expect(status).toBe(503);
      expect(text).not.toContain(dir);
    }
    expect(log.at(-1)).toMatchObject({ level: 'error', cause: expect.stringContaining(keyFile) });
    renameSync(`${keyFile}.away`, keyFile);
    expect((await certify()).status).toBe(200);
  });

  test('a damaged key file is a 503 that names no file, and never the fault of the caller', async () => {
    const { dir, root, call, admin: token } = await newService();
    const { keyFile } = await (await open(dir)).rotate();
    for (const content of ['', 'junk', root, readFileSync(keyFile, 'utf8').slice(0, 200)]) {
      writeFileSync(keyFile, content);
      const json = { requests: [server('a.test')] };
      for (const { status, text } of [await call(CERTIFY, { token, json }), await call('/ca/health')]) {
        expect(status, text).toBe(503);
        expect(text).not.toContain(dir);
      }
    }
  });

  test("a template's own exception is a 500 with no trace, and a logger that throws costs nothing", async () => {
    const template = { name: 'Odd', fields: { dns: { kind: 'dns' } }, extendedKeyUsage: ['clientAuth'] };
    const check = () => JSON.parse('secret');
    const families = [defineFamily({ name: 'odd', templates: [defineTemplate({ ...template, check })] })];
    const { call, admin: token } = await newService({ open: { families }, log: check });
    const { json, text } = await call('/ca/template/odd/certifyJSON', {
      token,
      json: { requests: [{ template: 'Odd', dns: 'a.test' }] },
    });
    expect(json).toMatchObject({ status: 500, code: 'INTERNAL_ERROR' });
    expect(text).not.toMatch(/secret|\.js|\bat /);
    expect((await call(CERTIFY, { token, json: { requests: [server('a.test')] } })).status).toBe(200);
  });

  test('a port in use is named, and the other port is given back', async () => {
    const { publicUrl } = await newService();
    const { ca } = await newCa();
    const options = { port: await freePort(), log() {} };
    await expect(serve(ca, { ...options, publicPort: portOf(publicUrl) })).rejects.toMatchObject({
      code: 'LISTEN_FAILED',
      message: `Cannot listen on port ${portOf(publicUrl)} of 127.0.0.1: it is in use.`,
    });
    await (await serve(ca, { ...options, publicPort: 0 })).close();
    await expect(serve(ca, { ports: 1 })).rejects.toThrow('Did you mean "port"');
  });
});

describe('certpath ca serve', () => {
  async function running() {
    const dir = await newFolder();
    const ca = await open(dir, {});
    const { token } = await ca.createToken({ role: 'admin' });
    return { dir, ca, token, ...(await spawnService(dir)) };
  }

  test('SIGTERM finishes the requests in flight, takes no new ones, and exits with 0', async () => {
    const world = await running();
    const { ca, token, url, root, child, exited, output } = world;
    const idle = (await connected(world)).on('error', () => {}).resume();
    const body = JSON.stringify({
      requests: Array.from({ length: 1000 }, (_, index) => server(`h${index}.test`)),
    });
    const headers = {
      authorization: `Bearer ${token}`,
      'content-type': 'application/json',
      expect: '100-continue',
    };
    const inFlight = request(url + CERTIFY, { method: 'POST', ca: root, headers });
    await once(inFlight, 'continue');
    child.kill('SIGTERM');
    await vi.waitFor(
      () => expect(send(`${url}/ca/health`, { ca: root })).rejects.toMatchObject({ code: 'ECONNREFUSED' }),
      { timeout: 20_000 },
    );
    const [response] = await once(inFlight.end(body), 'response');
    const { serialNumbers, keys } = JSON.parse(await text(response));
    expect([response.headers.connection, keys.length]).toEqual(['close', 1000]);
    expect(await exited).toEqual([0, null]);
    expect((await ca.get(serialNumbers.at(-1))).status).toBe('valid');
    await vi.waitFor(() => expect(idle.destroyed).toBe(true), 60_000);
    expect(
      output.stderr
        .trimEnd()
        .split('\n')
        .map((line) => JSON.parse(line).event),
    ).toContain('request');
  });

  test('curl issues with a token, renews with its certificate, and revokes', async () => {
    const { dir, ca, token, url } = await running();
    const curl = async (path, ...args) =>
      await runCurl(
        '--fail-with-body',
        '--cacert',
        join(dir, 'root.pem'),
        ...args,
        url.replace('127.0.0.1', 'localhost') + path,
      );
    const bearer = ['-H', `Authorization: Bearer ${token}`];
    const pem = join(dir, '../client.pem');
    await curl(
      '/ca/template/ssl/certify',
      ...bearer,
      '-d',
      'template=SSLClient',
      '-d',
      'dns=a.test',
      '-o',
      pem,
    );
    await curl('/ca/template/ssl/certify', ...bearer, '-F', 'template=SSLClient', '-F', 'dns=a.test');
    const renewed = JSON.parse(await curl('/ca/renew', '--cert', pem, '-X', 'POST'));
    const { revoked } = JSON.parse(
      await curl('/ca/template/ssl/revokeJSON', ...bearer, '--json', '{"dns":"a.test"}'),
    );
    expect(revoked).toHaveLength(3);
    expect((await ca.get(renewed.serialNumbers[0])).status).toBe('revoked');
  });
});
