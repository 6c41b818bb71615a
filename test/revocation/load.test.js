// Bursts, queues, and servers that are down.
import { execFileSync } from 'node:child_process';
import { closeSync, open, openSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Verifier } from 'certpath';
import { describe, expect, onTestFinished, test } from 'vitest';
import { crl, intermediate, scratchFolder } from '../pki/index.js';
import { saying } from './ocsp-response.js';
import { advance, anchor, ca, chainOf, checkerWith, client, eventually, outcome } from './parties.js';
import { heldBack, serve } from './server.js';

const range = (count, first = 1) => Array.from({ length: count }, (_, index) => first + index);
const slow = (milliseconds, answer) => (request) => sleep(milliseconds).then(() => answer(request));
const silent = () => {};
const revoked = saying({ reason: 1 });

/** Holds every thread of libuv, as names that never resolve would. Returns the function that frees them. */
function blockLibuv() {
  const pipe = join(scratchFolder(), 'pipe');
  execFileSync('mkfifo', [pipe]);
  const opened = range(Number(process.env.UV_THREADPOOL_SIZE ?? 4)).map(
    () => new Promise((resolve) => open(pipe, 'r', (_, reader) => resolve(closeSync(reader)))),
  );
  let freed;
  const free = () => {
    if (freed) return freed;
    const writer = openSync(pipe, 'r+');
    freed = Promise.all(opened).then(() => closeSync(writer));
    return freed;
  };
  onTestFinished(free);
  return free;
}

test('200 clients at once get their true status from a responder that is 600 ms away', async () => {
  const { url } = await serve(
    slow(600, (request) => (request.body.at(-1) % 2 ? revoked : saying())(request)),
  );
  const checker = checkerWith({ softFail: true, limits: { timeout: undefined } });
  const serials = range(200);
  const chains = serials.map((serial) => chainOf(client({ ocsp: url, serial })));
  const results = await Promise.all(chains.map((chain) => checker.check(chain)));
  expect(results.map(({ status }) => status)).toEqual(
    serials.map((serial) => (serial % 2 ? 'revoked' : 'good')),
  );
});

test.each([
  ['ignores', () => {}],
  ['hangs up on', (response) => void response.destroy()],
])('a burst gets its true status from a responder that %s GET', async (_, refuse) => {
  const { url } = await serve((request, response) =>
    request.method === 'GET' ? refuse(response) : slow(100, revoked)(request),
  );
  const checker = checkerWith({ softFail: true, limits: { timeout: 1000, connectionsPerHost: 4 } });
  const statuses = range(80).map((serial) => outcome(checker, client({ ocsp: url, serial })));
  expect(new Set(await Promise.all(statuses))).toEqual(new Set(['revoked']));
});

describe.each([
  ['ocsp', revoked],
  ['crl', () => crl(ca, { entries: range(20) }).der],
])('a request for %s', (source, answer) => {
  const asking = (site, checker) => (serial) =>
    outcome(checker, client({ [source]: site.url + serial, serial }));

  test('is not timed while it waits for a connection', async () => {
    const site = await serve(slow(150, answer));
    const checker = checkerWith({ softFail: true, limits: { timeout: 1000, connections: 1 } });
    expect(await Promise.all(range(9).map(asking(site, checker)))).toEqual(Array(9).fill('revoked'));
  });

  test('that waits past limits.queueTimeout is never soft-failed, and that is not remembered', async () => {
    const site = await serve(heldBack(answer));
    const status = asking(
      site,
      checkerWith({ softFail: true, limits: { queueTimeout: 50, connectionsPerHost: 1 } }),
    );
    const first = status(1);
    await eventually(() => site.requests.length).toBe(1);
    expect(await status(2)).toBe('OVERLOADED');
    site.answer.release();
    expect([await first, await status(2)]).toEqual(['revoked', 'revoked']);
  });

  const byName = ({ port }) => ({ url: `http://localhost:${port}/` });

  test('is not timed while its name waits for a thread', async () => {
    const status = asking(
      byName(await serve(answer)),
      checkerWith({ softFail: true, limits: { timeout: 500 } }),
    );
    const free = blockLibuv();
    const result = status(1);
    await sleep(1200);
    await free();
    expect(await result).toBe('revoked');
  });

  test('whose name waits past limits.queueTimeout is never soft-failed', async () => {
    const checker = checkerWith({ softFail: true, limits: { timeout: 500, queueTimeout: 50 } });
    const status = asking(byName(await serve(answer)), checker);
    blockLibuv();
    expect(await status(1)).toBe('OVERLOADED');
  });

  test('to a server that was down is not given up while it waits for a connection', async () => {
    const site = await serve((_, response) => void response.destroy());
    const checker = checkerWith({
      softFail: true,
      limits: { timeout: 4000, connectionsPerHost: 1 },
    });
    const status = (serial) => outcome(checker, client({ [source]: site.url, serial }));
    for (const serial of range(3)) expect(await status(serial)).toBe('soft UNREACHABLE');
    advance(10_000);
    const busy = heldBack(() => crl(ca).der);
    site.answer = (request) => (request.url === '/other' ? busy : answer)(request);
    const other = outcome(checker, client({ crl: `${site.url}other` }));
    await eventually(() => site.requests.at(-1).url).toBe('/other');
    const result = status(4);
    await sleep(600);
    busy.release();
    expect([await other, await result]).toEqual(['good', 'revoked']);
  });
});

test("an overload is not soft-failed behind another source's failure", async () => {
  const [broken, busy] = [await serve(() => 503), await serve(silent)];
  const checker = checkerWith({ softFail: true, limits: { queueTimeout: 50, connectionsPerHost: 1 } });
  outcome(checker, client({ crl: `${busy.url}other` })).catch(() => {});
  await eventually(() => busy.requests.length).toBe(1);
  expect(await outcome(checker, client({ ocsp: broken.url, crl: busy.url }))).toBe('OVERLOADED');
});

test('silent hosts that could fill every connection leave room for a healthy one', async () => {
  const checker = checkerWith({ limits: { connections: 8, connectionsPerHost: 4 } });
  const sites = [await serve(silent), await serve(silent)];
  for (const [index, { url }] of sites.entries())
    for (const serial of range(5, 10 * index + 1))
      outcome(checker, client({ ocsp: url, serial })).catch(() => {});
  await eventually(() => sites.flatMap(({ requests }) => requests).length).toBeGreaterThan(5);
  expect(await outcome(checker, client({ ocsp: (await serve(revoked)).url, serial: 99 }))).toBe('revoked');
});

test('a responder that drops one round of requests does not fail those in the queue', async () => {
  const site = await serve((request) => (site.requests.length > 3 ? slow(300, revoked)(request) : undefined));
  const checker = checkerWith({ softFail: true, limits: { timeout: 1000, connectionsPerHost: 3 } });
  const statuses = range(6).map((serial) => outcome(checker, client({ ocsp: site.url, serial })));
  expect(await Promise.all(statuses)).toEqual(Array(6).fill('revoked'));
});

test('a CRL that other points have pushed out of the cache is not soft-failed', async () => {
  const site = await serve(() => crl(ca, { entries: [2] }).der);
  const checker = checkerWith({ softFail: true, allowedHosts: [`127.0.0.1:${site.port}`] });
  expect(await outcome(checker, client({ crl: site.url, serial: 1 }))).toBe('good');
  site.answer = () => 503;
  const verifier = new Verifier({ trust: anchor.der, purpose: 'sslclient' });
  const { key } = client();
  const checks = range(Math.ceil(4096 / 3)).map((index) => {
    const other = client({ key, crl: range(3).map((place) => `http://127.0.0.1:1/${index}/${place}`) });
    return checker.check(verifier.verifySync([other.der, ca.der]).chain);
  });
  await Promise.all(checks);
  expect(await outcome(checker, client({ crl: site.url, serial: 2 }))).toBe('OVERLOADED');
});

describe('a responder that has gone silent', () => {
  const DOWN = 'the responder is down';

  async function setUp(serials) {
    const site = await serve(saying());
    const checker = checkerWith({
      sources: ['ocsp'],
      softFail: true,
      retryInterval: 60_000,
      limits: { timeout: 1000 },
    });
    const holder = (serial, issuer) => client({ ocsp: site.url, serial, issuer });
    const check = (certificate) => checker.check(chainOf(certificate));
    await check(holder(100));
    site.answer = silent;
    await Promise.all(serials.map((serial) => check(holder(serial))));
    return { site, holder, check };
  }

  test('is not waited for in full by new clients, and its recovery ends every soft failure', async () => {
    const { site, holder, check } = await setUp([1, 2, 3]);
    const clients = range(40, 4).map((serial) => holder(serial));
    for (const result of await Promise.all(clients.map(check)))
      expect(result).toMatchObject({ softFailed: true, message: expect.stringContaining(DOWN) });
    site.answer = revoked;
    let serial = 50;
    await eventually(async () => (await check(holder(serial++))).status).toBe('revoked');
    expect(await check(clients[0])).toMatchObject({ status: 'revoked' });
  });

  test('is found to have recovered even if it is slower than new clients wait', async () => {
    const { site, holder, check } = await setUp([1, 2, 3]);
    site.answer = slow(500, revoked);
    const certificate = holder(4);
    await eventually(async () => (await check(certificate)).status).toBe('revoked');
  });

  test('to one certificate alone is still waited for by the others', async () => {
    const { site, holder, check } = await setUp([1, 1, 1]);
    site.answer = slow(400, revoked);
    expect(await check(holder(4))).toMatchObject({ status: 'revoked' });
  });

  test("is still waited for by another CA's certificates", async () => {
    const { site, holder, check } = await setUp([1, 2, 3]);
    const issuer = intermediate(anchor);
    site.answer = slow(400, saying({ reason: 1 }, issuer));
    expect(await check(holder(4, issuer))).toMatchObject({ status: 'revoked' });
  });

  test('is waited for again once that is old news', async () => {
    const { site, holder, check } = await setUp([1, 2, 3]);
    site.answer = slow(400, revoked);
    advance(62_000);
    expect(await check(holder(4))).toMatchObject({ status: 'revoked' });
  });
});

test('a distribution point that is down is tried again behind new clients', async () => {
  const site = await serve(silent);
  const checker = checkerWith({ sources: ['crl'], softFail: true, limits: { timeout: 1000 } });
  const certificate = client({ crl: site.url, serial: 2 });
  expect(await outcome(checker, client({ crl: site.url }))).toBe('soft TIMEOUT');
  site.answer = heldBack(() => crl(ca, { entries: [2] }).der);
  advance(10_000);
  expect(await outcome(checker, certificate)).toBe('soft TIMEOUT');
  // The request is still open, so the check did not wait for its time-out.
  site.answer.release();
  await eventually(() => outcome(checker, certificate)).toBe('revoked');
  expect(site.requests).toHaveLength(2);
});
