import { Crl } from 'certpath';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { nextDelay } from '../../src/revocation/watcher/schedule.ts';
import { crl, days, leaf, root } from '../pki/index.js';
import { anchor, ca, client, eventually, watching } from './parties.js';
import { heldBack, redirect, serve } from './server.js';

const alice = client();
const bob = client();
const webRoot = root({ subject: 'Web Root' });
const web = leaf(webRoot, { subjectAltName: [{ ip: '127.0.0.1' }] });
const TLS = { cert: web.pem, key: web.keyPem };

const tagged =
  ({ der }, name, value) =>
  ({ headers }, response) =>
    headers[name === 'etag' ? 'if-none-match' : 'if-modified-since'] === value
      ? 304
      : response.setHeader(name, value) && der;

test.each([
  ['etag', 'if-none-match', '"a"', '"b"'],
  ['last-modified', 'if-modified-since', days(-2).toUTCString(), days(-1).toUTCString()],
])('a refresh is conditional on %s', async (name, condition, first, second) => {
  const site = await serve(tagged(crl(ca), name, first));
  const { watcher, verdict, updates } = watching({ crls: { url: new URL(site.url) } });
  await watcher.ready;
  await watcher.refresh();
  expect(verdict(alice)).toBe('OK');
  const before = updates.length;
  site.answer = tagged(crl(ca, { number: 2, entries: [alice] }), name, second);
  await watcher.refresh();
  await watcher.refresh();
  expect([verdict(alice), updates.length]).toEqual(['CERT_REVOKED', before + 1]);
  expect(site.requests.map(({ headers }) => headers[condition])).toEqual([undefined, first, first, second]);
});

test("the next CRL is asked for before the first one's nextUpdate", async () => {
  // Time stands still, so that a slow machine cannot make the first CRL expire.
  vi.useFakeTimers({ toFake: ['Date'] });
  onTestFinished(() => vi.useRealTimers());
  const first = crl(ca, { nextUpdate: new Date(days(0).getTime() + 3000) });
  const site = await serve(
    () => (site.requests.length === 1 ? first : crl(ca, { number: 2, entries: [alice] })).der,
  );
  const { watcher, verdict, errors } = watching({ crls: { url: site.url } });
  await watcher.ready;
  await eventually(() => verdict(alice)).toBe('CERT_REVOKED');
  expect(errors).toEqual([]);
});

test('a failed first download rejects `ready`, is reported once, and is retried', async () => {
  const site = await serve(() => 503);
  const url = `http://user:secret@127.0.0.1:${site.port}/`;
  const { watcher, verdict, errors } = watching({ crls: { url }, retryInterval: 5 });
  const message = `Cannot download ${site.url}: the server answered 503.`;
  await expect(watcher.ready).rejects.toMatchObject({ code: 'DOWNLOAD_FAILED', message });
  await eventually(() => site.requests.length).toBeGreaterThan(3);
  expect(verdict(alice)).toBe('UNABLE_TO_GET_CRL');
  site.answer = () => crl(ca).der;
  await eventually(() => verdict(alice)).toBe('OK');
  expect(errors).toEqual([{ code: 'DOWNLOAD_FAILED', message, source: site.url }]);
});

test('a forged download pins neither its number nor its ETag, and each one is reported', async () => {
  const site = await serve(tagged(crl(ca, { entries: [alice] }), 'etag', '"1"'));
  const { watcher, verdict, errors } = watching({ crls: { url: site.url }, retryInterval: 2 ** 30 });
  await watcher.ready;
  for (const number of [2n ** 150n, 2n ** 151n]) {
    site.answer = tagged(crl(ca, { number, signingKey: webRoot.key }), 'etag', '"2"');
    await expect(watcher.refresh()).rejects.toMatchObject({ code: 'CRL_BAD_SIGNATURE' });
  }
  expect([verdict(alice), verdict(bob), errors.length]).toEqual(['CERT_REVOKED', 'OK', 2]);
  site.answer = tagged(crl(ca, { number: 2, entries: [alice, bob] }), 'etag', '"2"');
  await watcher.refresh();
  expect(verdict(bob)).toBe('CERT_REVOKED');
});

describe('a problem is not reported again', () => {
  const forged = crl(ca, { signingKey: webRoot.key }).der;

  test('when other content fails to replace its own', async () => {
    const site = await serve(() => forged);
    const { watcher, errors } = watching({ crls: { url: site.url }, retryInterval: 2 ** 30 });
    await expect(watcher.ready).rejects.toMatchObject({ code: 'CRL_BAD_SIGNATURE' });
    site.answer = () => crl(ca).der.subarray(0, 50);
    await expect(watcher.refresh()).rejects.toMatchObject({ code: 'DAMAGED_INPUT' });
    expect(errors.map(({ code }) => code)).toEqual(['CRL_BAD_SIGNATURE', 'DAMAGED_INPUT']);
  });

  test.each([
    ['refused', forged],
    ['damaged', forged.subarray(0, 50)],
  ])('while the CRL that replaces a %s one is being parsed', async (_, bad) => {
    const site = await serve(() => bad);
    const other = await serve(() => 503);
    const crls = [{ url: site.url }, { url: other.url }];
    const { watcher, verdict, errors } = watching({ crls, retryInterval: 2 ** 30 });
    await expect(watcher.ready).rejects.toThrow();

    const parse = heldBack(Crl.allFromAsync.bind(Crl));
    other.answer = heldBack(() => 502);
    const spy = vi.spyOn(Crl, 'allFromAsync').mockImplementation((...args) => {
      other.answer.release();
      return parse(...args);
    });
    onTestFinished(() => spy.mockRestore());
    watcher.once('error', parse.release);
    site.answer = () => crl(ca).der;
    await expect(watcher.refresh()).rejects.toThrow('502');
    expect(verdict(alice)).toBe('OK');
    expect(errors.filter(({ source }) => source === site.url)).toHaveLength(1);
  });
});

test('of two mirrors the newer counts, and a silent one holds up nothing', async () => {
  const newer = await serve(() => crl(ca, { number: 2, entries: [alice] }).der);
  const older = await serve(heldBack(() => crl(ca).der));
  const { watcher, verdict, errors } = watching({ crls: [{ url: newer.url }, { url: older.url }] });
  await eventually(() => verdict(alice)).toBe('CERT_REVOKED');
  older.answer.release();
  await watcher.ready;
  expect(verdict(alice)).toBe('CERT_REVOKED');
  expect(errors).toMatchObject([{ code: 'CRL_SUPERSEDED', source: older.url }]);
});

test('close() ends a download', async () => {
  let hasEnded = false;
  const site = await serve((_, response) => void response.on('close', () => (hasEnded = true)));
  const { watcher, errors } = watching({ crls: { url: site.url } });
  await eventually(() => site.requests.length).toBe(1);
  watcher.close();
  await expect(watcher.ready).rejects.toMatchObject({ code: 'INVALID_STATE' });
  await eventually(() => hasEnded).toBe(true);
  expect(errors).toEqual([]);
});

describe('trust from a URL', () => {
  test('is loaded over https, and a CRL that arrives first waits for it', async () => {
    const trust = await serve(
      heldBack(() => anchor.pem),
      TLS,
    );
    const crls = await serve(() => crl(ca).der);
    const { watcher, verdict, errors } = watching({
      trust: { url: trust.url },
      crls: { url: crls.url },
      httpsCa: webRoot.der,
      refreshInterval: 50,
    });
    await eventually(() => crls.requests.length).toBe(1);
    trust.answer.release();
    await watcher.ready;
    expect([verdict(alice), errors]).toEqual(['OK', []]);
    trust.answer = () => webRoot.pem;
    await eventually(() => verdict(alice)).toBe('UNABLE_TO_GET_ISSUER_CERT_LOCALLY');
  });

  test('is refused from a server that does not verify, whatever the environment says', async () => {
    vi.stubEnv('NODE_TLS_REJECT_UNAUTHORIZED', '0');
    onTestFinished(() => vi.unstubAllEnvs());
    const site = await serve(() => anchor.pem, TLS);
    await expect(watching({ trust: { url: site.url } }).watcher.ready).rejects.toThrow('unable to verify');
    expect(site.requests).toEqual([]);
  });

  test('follows no redirect to http', async () => {
    const plain = await serve(() => anchor.pem);
    const site = await serve(redirect(plain.url), TLS);
    await expect(watching({ trust: { url: site.url }, httpsCa: webRoot.pem }).watcher.ready).rejects.toThrow(
      'only https',
    );
    expect(plain.requests).toEqual([]);
  });
});

test.each([
  ['is refreshInterval at most', 0, Number.POSITIVE_INFINITY, 0, 900_000],
  ['is up to a fifth shorter by chance', 0, Number.POSITIVE_INFINITY, 1, 720_000],
  ['is half of the time left', 0, 60_000, 0, 30_000],
  ['is not below a second near the end', 0, 10, 0, 1000],
  ['is retryInterval after a failure', 1, 60_000, 0, 1000],
  ['doubles with each failure', 4, -1, 0, 8000],
  ['stops doubling at five minutes', 5000, -1, 0, 300_000],
  ['does not back off past nextUpdate', 20, 60_000, 0, 30_000],
])('the wait for the next download %s', (_, failures, timeLeft, random, expected) => {
  expect(nextDelay({ failures, timeLeft }, { refreshInterval: 900_000, retryInterval: 1000 }, random)).toBe(
    expected,
  );
});
