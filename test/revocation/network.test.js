// Refused addresses are only ever given to pure functions here. No socket is opened towards one.
import { describe, expect, test, vi } from 'vitest';
import { AddressGuard, isRefusedAddress, Refusal } from '../../src/revocation/network/address-guard.ts';
import { download } from '../../src/revocation/network/download.ts';
import { redirect, serve } from './server.js';

const resolvingTo =
  (...addresses) =>
  (_, { all }, done) =>
    all
      ? done(
          null,
          addresses.map((address) => ({ address, family: address.includes(':') ? 6 : 4 })),
        )
      : done(null, addresses[0], 4);
const lookUp = (guard, all) =>
  new Promise((resolve) => guard.lookup('ca.test', { all }, (error, found) => resolve(error ?? found)));

describe('the address guard', () => {
  test.each([
    ...[
      '169.254.169.254',
      '169.254.0.1',
      '100.100.100.200',
      '168.63.129.16',
      '192.0.0.192',
      '0.0.0.0',
      '224.0.0.1',
      '255.255.255.255',
    ],
    ...['fe80::1', 'FE80::1%eth0', 'febf::1', 'fd00:ec2::254', 'fd20:ce::254', '::', 'ff02::1', 'no address'],
    ...['::ffff:169.254.169.254', '::ffff:a9fe:a9fe', '::a9fe:a9fe', '64:ff9b::a9fe:a9fe'],
  ])('refuses %s', (address) => expect(isRefusedAddress(address)).toBe(true));

  test.each([
    '127.0.0.1',
    '::1',
    '10.0.0.1',
    '172.16.0.1',
    '192.168.1.1',
    '100.64.0.1',
    'fd12::1',
    '169.255.0.1',
    '203.0.113.1',
    '2001:db8::1',
    '::ffff:10.0.0.1',
  ])('allows %s', (address) => expect(isRefusedAddress(address)).toBe(false));

  test.each([
    '169.254.169.254',
    '2852039166',
    '0xa9.0xfe.0xa9.0xfe',
    '169.254.43518',
    '169.254.169.254.',
    '[::ffff:169.254.169.254]',
    'ca.test@169.254.169.254',
  ])('sees through the spelling %s', (host) =>
    expect(() => new AddressGuard().checkHost(new URL(`http://${host}/`))).toThrow(Refusal),
  );

  test('checks every address that a name resolves to, even an allowed name', async () => {
    expect(await lookUp(new AddressGuard(undefined, resolvingTo('169.254.169.254')), false)).toBeInstanceOf(
      Refusal,
    );
    expect(
      await lookUp(new AddressGuard(['ca.test'], resolvingTo('10.0.0.1', 'fe80::1')), true),
    ).toBeInstanceOf(Refusal);
    expect(await lookUp(new AddressGuard(undefined, resolvingTo('10.0.0.1')), false)).toBe('10.0.0.1');
  });

  test.each([
    ['ca.test', 'http://CA.test.:81/', true],
    ['ca.test', 'http://a.ca.test/', false],
    ['ca.test', 'http://ca.test@other.test/', false],
    ['*.ca.test', 'http://a.b.ca.test/', true],
    ['*.ca.test', 'http://ca.test/', false],
    ['*.ca.test', 'http://otherca.test/', false],
    ['ca.test:443', 'https://ca.test/', true],
    ['ca.test:443', 'http://ca.test/', false],
    ['bücher.test', 'http://xn--bcher-kva.test/', true],
    ['0:0::1', 'http://[::1]/', true],
    ['169.254.1.1', 'http://169.254.1.1/', true],
  ])('with allowedHosts %s, %s passes: %s', (host, url, passes) => {
    const check = expect(() => new AddressGuard([host]).checkHost(new URL(url)));
    (passes ? check.not : check).toThrow();
  });

  test('an empty allowedHosts allows nothing', () => {
    expect(() => new AddressGuard([]).checkHost(new URL('http://ca.test/'))).toThrow(Refusal);
  });
});

describe('a download', () => {
  const rules = { milliseconds: 60_000, bytes: 1000, redirects: 2, guard: new AddressGuard() };

  test("resolves each hop's name through the guard, and stops at its refusal", async () => {
    const last = await serve(() => 'content');
    const first = await serve(redirect(`http://localhost:${last.port}/`));
    const guard = new AddressGuard(undefined, resolvingTo('127.0.0.1'));
    expect(String((await download(first.url, { ...rules, guard })).body)).toBe('content');
    const refusing = new AddressGuard(undefined, (_name, _options, done) => done(new Refusal('no')));
    await expect(download(first.url, { ...rules, guard: refusing })).rejects.toMatchObject({
      kind: 'ADDRESS_REFUSED',
    });
    expect(last.requests).toHaveLength(1);
  });

  test.each([
    ['a redirect to a file', redirect('file:///nowhere'), 'only http or https is supported, not file'],
    ['a redirect to nothing', redirect('http://['), 'it redirects to no URL'],
    ['a loop', redirect('/'), 'it redirects more than 2 times'],
    [
      'a large announced size',
      (_, response) => void response.writeHead(200, { 'content-length': 1e9 }).write('0'),
      'it has more than 1000 bytes',
    ],
    [
      'an endless body',
      (_, response) => void response.write(Buffer.alloc(1001)),
      'it has more than 1000 bytes',
    ],
  ])('fails on %s', async (_, answer, message) => {
    await expect(download((await serve(answer)).url, rules)).rejects.toMatchObject({ message });
  });

  test.each([
    [-60_000, true],
    [0, false],
    [86_400_000, false],
  ])('keeps a Last-Modified that is %i ms from the Date: %s', async (offset, isKept) => {
    const now = Date.now();
    const headers = {
      date: new Date(now).toUTCString(),
      'last-modified': new Date(now + offset).toUTCString(),
    };
    const site = await serve((_, response) => void response.writeHead(200, headers).end());
    expect((await download(site.url, rules)).validators?.lastModified).toBe(
      isKept ? headers['last-modified'] : undefined,
    );
  });

  test('does not blame the server for a stall of the event loop', async () => {
    const site = await serve(() => {
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1100);
      return 'content';
    });
    expect(String((await download(site.url, { ...rules, milliseconds: 1000 })).body)).toBe('content');
  });

  test('resolves a name once for a burst', async () => {
    const site = await serve(() => 'content');
    const resolve = vi.fn((...args) => setImmediate(() => resolvingTo('127.0.0.1')(...args)));
    const guard = new AddressGuard(undefined, resolve);
    await Promise.all([1, 2, 3].map(() => download(`http://localhost:${site.port}/`, { ...rules, guard })));
    expect([resolve.mock.calls.length, site.requests.length]).toEqual([1, 3]);
  });

  test('that finds no file descriptor is our overload', async () => {
    const exhausted = Object.assign(new Error('too many open files'), { code: 'EMFILE' });
    const guard = new AddressGuard(undefined, (_name, _options, done) => done(exhausted));
    await expect(download('http://localhost/', { ...rules, guard })).rejects.toMatchObject({
      kind: 'OVERLOADED',
    });
  });
});
