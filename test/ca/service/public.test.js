import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import http from 'node:http';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Certificate, Crl, Verifier } from 'certpath';
import { RevocationChecker, TrustWatcher } from 'certpath/revocation';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { moveToPostgres } from '../../../src/ca/folder/move.ts';
import { publicRoutes } from '../../../src/ca/service/public/handler.ts';
import { listen, serve, UNAUTHORIZED, visit } from '../../middleware/world.js';
import { parseVerifyOutput } from '../../pki/openssl.js';
import { startPostgres } from '../../postgres/server.js';
import {
  about,
  client,
  configure,
  fileOf,
  inAnotherProcess,
  newFolder,
  ocspRequest,
  open,
  opensslOutput,
  passphrase,
  readCrl,
  serialOf,
  travel,
  verifyErrors,
} from '../world.js';

// RFC 6960, 4.2.1.
const MALFORMED = Buffer.from('30030a0101', 'hex');
const SECOND = 1 / 86_400;

/** A CA whose certificates name this server. For the issuing CA's own to do so takes a slow, `fresh` one. */
async function setUp({ fresh, ...configuration } = {}) {
  const server = http.createServer();
  const port = await listen(server);
  const url = `http://127.0.0.1:${port}`;
  const dir = await newFolder(fresh ? { publicUrl: url } : {});
  configure(dir, { publicUrl: url, ...configuration });
  const world = { dir, url, ca: await open(dir), answers: [] };
  world.mount = (ca) => {
    const routes = publicRoutes(ca, {
      clientTimeout: 60_000,
      onAnswer: (...answer) => world.answers.push(answer),
    });
    server.removeAllListeners('request').on('request', (request, response) => {
      if (!routes(request, response, request.url)) response.writeHead(418).end();
    });
  };
  world.mount(world.ca);
  // Unlike fetch, it sends the path as it is.
  world.ask = async (path, { body, method = body ? 'POST' : 'GET', headers } = {}) => {
    const request = http.request({ host: '127.0.0.1', port, path, method, headers, agent: false });
    const [response] = await once(request.end(body), 'response');
    return {
      status: response.statusCode,
      headers: response.headers,
      body: Buffer.concat(await response.toArray()),
    };
  };
  [world.alice, world.bob] = await world.ca.certify('ssl', [client('alice'), client('bob')]);
  return world;
}

/** Not spawnSync, because the server is in this process. */
const run = (command, args) =>
  new Promise((resolve) => {
    execFile(command, args, { env: { ...process.env, no_proxy: '*' } }, (error, stdout, stderr) =>
      resolve({ status: error?.code ?? 0, stdout, stderr }),
    );
  });

const trusting = ({ chain }) => ['-CAfile', fileOf(chain.at(-1).pem), '-verify_other', fileOf(chain[0].pem)];
const questionAbout = (issued) => ocspRequest(['-no_nonce', ...about(issued)]);
const pathFor = (request) => `/ca/ocsp/${encodeURIComponent(request.toString('base64'))}`;
const maxAgeOf = ({ headers }) => Number(/max-age=(\d+)/.exec(headers['cache-control'])[1]);

/** What `openssl ocsp` reads in the answer, having checked its signature. */
function textOf({ body }, issued) {
  const text = opensslOutput(['ocsp', '-respin', fileOf(body), '-resp_text', ...trusting(issued)]);
  expect(text).toContain('Response verify OK');
  return text;
}

function problemIn({ status, headers, body }) {
  expect(headers).toMatchObject({ 'content-type': 'application/problem+json', 'cache-control': 'no-store' });
  expect(JSON.parse(body).status).toBe(status);
  return JSON.parse(body);
}

describe('real peers see a revocation at once', () => {
  test('openssl ocsp, with and without a nonce, by SHA-1 and SHA-256, and after a rotation', async () => {
    const { ca, dir, alice } = await setUp();
    async function statusesOf(issued) {
      const ways = ['-nonce', '-no_nonce'].flatMap((nonce) => ['-sha1', '-sha256'].map((id) => [nonce, id]));
      const statuses = ways.map(async (flags) => {
        const [url] = issued.certificate.ocspUrls;
        const args = ['ocsp', ...flags, ...about(issued), ...trusting(issued), '-url', url];
        const { stdout, stderr } = await run('openssl', args);
        expect(stderr).toBe('Response verify OK\n');
        return /: (\w+)/.exec(stdout)[1];
      });
      return [...new Set(await Promise.all(statuses))];
    }
    expect(await statusesOf(alice)).toEqual(['good']);
    await ca.rotate();
    const [carol] = await ca.certify('ssl', [client('carol')]);
    expect([await statusesOf(alice), await statusesOf(carol)]).toEqual([['good'], ['good']]);
    inAnotherProcess(dir, 'revokeSerial', serialOf(alice));
    expect([await statusesOf(alice), await statusesOf(carol)]).toEqual([['revoked'], ['good']]);
    await ca.revokeSerial(serialOf(carol));
    expect(await statusesOf(carol)).toEqual(['revoked']);
  });

  test('openssl verify -crl_download, of a certificate and of its issuing CA', async () => {
    const { ca, alice, bob } = await setUp({ fresh: true });
    const [issuer, root] = alice.chain;
    async function errorsOf({ pem }, ...flags) {
      const args = ['-crl_download', '-CAfile', fileOf(root.pem), '-untrusted', fileOf(issuer.pem), ...flags];
      const { ok, errors, stderr } = parseVerifyOutput(
        await run('openssl', ['verify', ...args, fileOf(pem)]),
      );
      expect(ok, stderr).toBe(errors.length === 0);
      return errors.map(({ code, depth }) => `${code} at ${depth}`);
    }
    const alone = (certificate) => errorsOf(certificate, '-crl_check');
    const whole = ({ certificate }) => errorsOf(certificate, '-crl_check_all');
    expect([await alone(alice.certificate), await alone(issuer), await whole(alice)]).toEqual([[], [], []]);
    await ca.rotate();
    await ca.revokeSerial(serialOf(alice));
    expect(await alone(alice.certificate)).toEqual(['23 at 0']);
    expect([await whole(alice), await whole(bob)]).toEqual([['23 at 0'], []]);
    await ca.revokeIssuer('1');
    expect([await alone(issuer), await alone(bob.certificate)]).toEqual([['23 at 0'], ['23 at 0']]);
  });

  test('curl, with an ETag that it has saved', async () => {
    const { ca, url, alice } = await setUp();
    const [tag, file] = [fileOf(''), fileOf('')];
    const curl = async (...flags) =>
      (await run('curl', ['-s', '-o', file, '-w', '%{http_code}', ...flags, `${url}/ca/crl`])).stdout;
    const listed = () => readCrl(new Crl(readFileSync(file)), alice.chain[0]).serials;
    expect([await curl('--etag-save', tag), listed()]).toEqual(['200', []]);
    expect(await curl('--etag-compare', tag)).toBe('304');
    await ca.revokeSerial(serialOf(alice));
    expect([await curl('--etag-compare', tag), listed()]).toEqual(['200', [serialOf(alice)]]);
  });

  const enter = (port, { certificate, privateKey, chain }) =>
    visit(port, undefined, { key: privateKey, cert: certificate.pem + chain[0].pem });

  test.each([
    { sources: ['ocsp'] },
    { sources: ['ocsp'], nonce: true },
    { sources: ['crl'], scope: 'chain' },
  ])('the middleware with a RevocationChecker of %j', async (options) => {
    const { ca, alice, bob } = await setUp({ fresh: options.scope === 'chain' });
    const revocation = new RevocationChecker({ ...options, refreshInterval: 1000 });
    onTestFinished(() => revocation.close());
    const verifier = new Verifier({ trust: alice.chain[1], purpose: 'sslclient' });
    const { port, codes } = await serve({ verifier, revocation });
    expect(await enter(port, alice)).toMatch(/^200 /);
    await ca.revokeSerial(serialOf(alice));
    travel(2 * SECOND);
    await expect.poll(() => enter(port, alice), { timeout: 60_000 }).toBe(UNAUTHORIZED);
    expect(await enter(port, bob)).toMatch(/^200 /);
    expect(codes()).toEqual(['REVOKED']);
  });

  test('the middleware with a TrustWatcher', async () => {
    const { ca, url, alice, bob, ask, answers } = await setUp();
    const verifier = new Verifier({ trust: alice.chain[1], purpose: 'sslclient' });
    const intermediates = (await ask('/ca/chain.pem')).body;
    const watcher = new TrustWatcher(verifier, { intermediates, crls: { url: `${url}/ca/crl` } });
    onTestFinished(() => watcher.close());
    await watcher.ready;
    const { port, codes } = await serve({ verifier });
    expect(await enter(port, alice)).toMatch(/^200 /);
    await watcher.refresh();
    await ca.revokeSerial(serialOf(alice));
    await watcher.refresh();
    expect(await enter(port, alice)).toBe(UNAUTHORIZED);
    expect(await enter(port, bob)).toMatch(/^200 /);
    expect(codes()).toEqual([expect.stringContaining('REVOKED')]);
    expect(answers.slice(1).map(([, status]) => status)).toEqual([200, 304, 200]);
  });
});

describe('CRLs and the chain', () => {
  test('each CA has its CRL, and the plain addresses follow a rotation', async () => {
    const { ca, ask, alice } = await setUp();
    const [first, root] = alice.chain;
    const { etag } = (await ask('/ca/crl')).headers;
    const { certificate: second } = await ca.rotate();
    const signers = { '': second, '?t=1': second, '/2': second, '/1': first, '/root': root };
    for (const [end, signer] of Object.entries(signers)) {
      const { status, headers, body } = await ask(`/ca/crl${end}`);
      expect([status, headers['content-type']]).toEqual([200, 'application/pkix-crl']);
      const args = ['crl', '-inform', 'DER', '-in', fileOf(body), '-noout', '-CAfile', fileOf(signer.pem)];
      expect(opensslOutput(args)).toContain('verify OK');
    }
    expect((await ask('/ca/crl', { headers: { 'if-none-match': etag } })).status).toBe(200);
    const chain = Certificate.allFrom((await ask('/ca/chain.pem')).body);
    expect(chain.map(({ pem }) => pem)).toEqual([second.pem, root.pem]);
  });

  test('/ca/crls has every revocation across a rotation, or is 503', async () => {
    const { ca, dir, ask, mount, alice, bob } = await setUp();
    const errorsOf = async (issued) =>
      verifyErrors(issued, { crls: [{ pem: String((await ask('/ca/crls')).body) }] });
    await ca.revokeSerial(serialOf(alice));
    expect(await errorsOf(alice)).toEqual([23]);
    await ca.rotate();
    const [carol] = await ca.certify('ssl', [client('carol')]);
    expect(await Promise.all([alice, bob, carol].map(errorsOf))).toEqual([[23], [], []]);
    readCrl({ pem: String((await ask('/ca/crls')).body) }, carol.chain[0]);

    rmSync((await ca.issuers())[1].keyFile);
    mount(await open(dir));
    expect(await errorsOf(alice)).toEqual([23]);
    await ca.revokeSerial(serialOf(bob));
    const incomplete = await ask('/ca/crls');
    expect(problemIn(incomplete).status).toBe(503);
    expect(String(incomplete.body)).not.toContain(dir);
    await ca.revokeIssuer('1');
    expect(await errorsOf(bob)).toEqual([23]);
  });

  test.each(['/ca/crl', '/ca/crls', '/ca/chain.pem'])(
    '%s answers HEAD and If-None-Match, and no date',
    async (path) => {
      const { ask } = await setUp();
      const { headers, body } = await ask(path);
      const { etag, 'cache-control': control } = headers;
      expect(control).toBe('max-age=60, public, no-transform, must-revalidate');
      const bare = { body: Buffer.alloc(0), headers: { etag, 'cache-control': control } };
      const head = await ask(path, { method: 'HEAD' });
      expect(head).toMatchObject({ ...bare, status: 200 });
      expect(Number(head.headers['content-length'])).toBe(body.length);
      for (const held of [etag, `W/${etag}`, `"other", ${etag}`, '*'])
        expect(await ask(path, { headers: { 'if-none-match': held } })).toMatchObject({
          ...bare,
          status: 304,
        });
      for (const condition of [{ 'if-none-match': '"other"' }, { 'if-modified-since': headers.expires }])
        expect(await ask(path, { headers: condition })).toMatchObject({ status: 200, body });
    },
  );

  test('a CRL is copied once, however often it is fetched', async () => {
    const { ask } = await setUp();
    const copying = vi.spyOn(Crl.prototype, 'der', 'get');
    onTestFinished(() => copying.mockRestore());
    for (const path of ['/ca/crl', '/ca/crl/1', '/ca/crl']) await ask(path);
    expect(copying).toHaveBeenCalledTimes(1);
    await ask('/ca/crls');
    const encoding = vi.spyOn(Crl.prototype, 'pem', 'get');
    onTestFinished(() => encoding.mockRestore());
    expect((await ask('/ca/crls')).status).toBe(200);
    expect(encoding).not.toHaveBeenCalled();
  });

  test('a CRL that cannot be renewed is not cached or served past its nextUpdate', async () => {
    const { dir, ask, answers } = await setUp();
    rmSync(join(dir, 'keys', 'root.key'));
    const { nextUpdate } = new Crl((await ask('/ca/crl/root')).body);
    travel((nextUpdate - Date.now() - 9500) / 86_400_000);
    const late = await ask('/ca/crl/root');
    expect(maxAgeOf(late)).toBe(9);
    expect(Date.parse(late.headers.expires)).toBeLessThanOrEqual(nextUpdate.getTime());
    travel(10 * SECOND);
    const lapsed = await ask('/ca/crl/root');
    expect(problemIn(lapsed).status).toBe(503);
    expect(String(lapsed.body)).not.toContain(dir);
    expect(answers.at(-1)[2].message).toContain(dir);
  });
});

describe('OCSP', () => {
  test('takes base64 in a GET however clients write it', async () => {
    const { ask, alice } = await setUp();
    const serial = '0x7FFFFFFFFFFF00FBEFBEFBEF00FBEFBEFBEF00FBEFBEFBEF11';
    const request = ocspRequest(['-no_nonce', ...about(alice), '-serial', serial]);
    const base64 = request.toString('base64');
    for (const part of ['//', '+', '=']) expect(base64).toContain(part);
    for (const text of [
      base64,
      `/${base64}`,
      `${base64}?t=1`,
      encodeURIComponent(base64),
      encodeURIComponent(base64).replaceAll('%2F', '%2f'),
      base64.replaceAll('+', '%20'),
      request.toString('base64url'),
    ]) {
      const answer = await ask(`/ca/ocsp/${text}`);
      expect(answer.headers['content-type']).toBe('application/ocsp-response');
      expect(textOf(answer, alice)).toMatch(new RegExp(`Status: good.*${serial.slice(2)}`, 's'));
    }
  });

  test('a GET may be cached until a revocation or its nextUpdate, and a POST not at all', async () => {
    const { ca, ask, alice } = await setUp({ lifetimes: { ocsp: '1m' } });
    const body = questionAbout(alice);
    travel(0);
    expect((await ask('/ca/ocsp', { body })).headers['cache-control']).toBe('no-store');
    travel(20.001 * SECOND);
    const answer = await ask(pathFor(body));
    const left = Date.parse(/Next Update: (.*)/.exec(textOf(answer, alice))[1]) - Date.now();
    expect(left).toBeLessThan(41_000);
    expect(maxAgeOf(answer)).toBe(Math.ceil(left / 1000) - 1);
    const headers = { 'if-none-match': answer.headers.etag };
    expect((await ask(pathFor(body), { headers })).status).toBe(304);
    await ca.revokeSerial(serialOf(alice));
    const revoked = await ask(pathFor(body), { headers });
    expect(textOf(revoked, alice)).toContain('Cert Status: revoked');
    expect(maxAgeOf(revoked)).toBe(59);
  });

  test("a bad request gets OCSP's own refusal, which is not cached", async () => {
    const { ask, alice } = await setUp();
    const good = pathFor(questionAbout(alice));
    const refusal = { status: 200, body: MALFORMED, headers: { 'cache-control': 'no-store' } };
    for (const path of ['/ca/ocsp', '/ca/ocsp/', '/ca/ocsp/%', '/ca/ocsp/%ff', good.slice(0, -9), `${good}!`])
      expect(await ask(path), path).toMatchObject(refusal);
    for (const body of ['', 'hello'])
      expect(await ask('/ca/ocsp', { method: 'POST', body })).toMatchObject(refusal);
    expect(problemIn(await ask('/ca/ocsp', { body: Buffer.alloc(16_385) })).status).toBe(413);
  });

  test('takes a body that is whole, late, in two parts or chunked, all on one connection', async () => {
    const { url, ask, alice } = await setUp();
    const body = questionAbout(alice);
    const expected = await ask('/ca/ocsp', { body });
    expect(textOf(expected, alice)).toContain('Cert Status: good');
    const agent = new http.Agent({ keepAlive: true, maxSockets: 1 });
    onTestFinished(() => agent.destroy());
    const sockets = new Set();
    for (const headers of [{ 'content-length': body.length }, { 'transfer-encoding': 'chunked' }]) {
      for (const early of [body.length, 0, 20]) {
        const request = http.request(`${url}/ca/ocsp`, { method: 'POST', headers, agent });
        const answered = once(request, 'response');
        request.write(body.subarray(0, early));
        await sleep(20);
        request.end(body.subarray(early));
        const [response] = await answered;
        sockets.add(response.socket);
        expect(Buffer.concat(await response.toArray())).toEqual(expected.body);
      }
    }
    expect(sockets.size).toBe(1);
  });

  test('questions that are asked together each get their own answer', async () => {
    const { ca, alice, bob } = await setUp();
    await ca.rotate();
    const [carol] = await ca.certify('ssl', [client('carol')]);
    await ca.revokeSerial(serialOf(bob));
    const questions = [[alice], [bob, alice], [carol], [bob], [alice, bob]];
    const requests = questions.map((list) => ocspRequest(['-no_nonce', ...list.flatMap(about)]));
    for (const _ of ['signed', 'remembered']) {
      const answers = await Promise.all(requests.map((request) => ca.ocsp(request)));
      const statuses = answers.map((body, at) =>
        textOf({ body }, questions[at][0]).match(/(?<=t Status: )\w+/g),
      );
      expect(statuses).toEqual([['good'], ['revoked', 'good'], ['good'], ['revoked'], ['good', 'revoked']]);
    }
  });
});

describe('refusals', () => {
  test('other paths are left alone', async () => {
    const { ask, answers } = await setUp();
    for (const path of ['/', '/ca/', '/ca/crls/1', '/ca/crl/1/2', '/ca/ocspx', '/ca/chainxpem', '/x/ca/crl'])
      expect((await ask(path)).status, path).toBe(418);
    expect(answers).toEqual([]);
  });

  test('a wrong method or issuer gets a problem document, under a fixed label', async () => {
    const { ask, answers } = await setUp();
    for (const [path, method, status, allow] of [
      ['/ca/crl', 'POST', 405, 'GET, HEAD'],
      ['/ca/chain.pem', 'DELETE', 405, 'GET, HEAD'],
      ['/ca/ocsp/MA', 'PUT', 405, 'GET, HEAD, POST'],
      ['/ca/crl/7', 'GET', 404],
      ['/ca/crl/%3Cb%3E', 'GET', 404],
    ]) {
      const answer = await ask(path, { method });
      expect([problemIn(answer).status, answer.headers.allow]).toEqual([status, allow]);
    }
    expect(answers.map(([route, status]) => `${status} ${route}`)).toEqual([
      '405 /ca/crl',
      '405 /ca/chain.pem',
      '405 /ca/ocsp',
      '404 /ca/crl/:issuer',
      '404 /ca/crl/:issuer',
    ]);
  });

  test('a damaged key file gives no file name away', async () => {
    const { ca, dir, ask, mount, alice, answers } = await setUp();
    writeFileSync((await ca.issuers()).at(-1).keyFile, 'not a key');
    mount(await open(dir, { passphrase: () => passphrase }));
    const answer = await ask('/ca/ocsp', { body: questionAbout(alice) });
    expect(problemIn(answer).status).toBeGreaterThanOrEqual(500);
    expect(String(answer.body)).not.toContain('issuer-1');
    expect(answers[0][2].message).toContain('issuer-1');
  });

  test('while the database is down all is 503, and nothing that was remembered', async () => {
    const postgres = await startPostgres();
    onTestFinished(() => postgres.remove());
    const { ca, dir, ask, mount, alice } = await setUp();
    const database = await postgres.newDatabase();
    await ca.close();
    await moveToPostgres(dir, database);
    mount(await open(dir, { passphrase, database }));
    const body = questionAbout(alice);
    const askAll = (headers) =>
      Promise.all([
        ask('/ca/ocsp', { body }),
        ...[pathFor(body), '/ca/crl', '/ca/crl/root', '/ca/crls', '/ca/chain.pem'].map((path) =>
          ask(path, { headers }),
        ),
      ]);
    const statuses = async () => (await askAll()).map(({ status }) => status);
    expect(await statuses()).toEqual(Array(6).fill(200));
    await postgres.stop();
    for (const answer of [...(await askAll()), ...(await askAll({ 'if-none-match': '*' }))]) {
      expect(problemIn(answer).status).toBe(503);
      expect(String(answer.body)).not.toContain(String(postgres.port));
    }
    await postgres.start();
    await expect.poll(statuses, { timeout: 30_000 }).toEqual(Array(6).fill(200));
  });
});
