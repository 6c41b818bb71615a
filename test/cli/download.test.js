import { once } from 'node:events';
import { createServer } from 'node:http';
import { afterAll, beforeEach, describe, expect, test } from 'vitest';
import { DOWNLOAD_LIMITS, download } from '../../src/cli/verification/download.ts';
import { chain, crl, leaf, root, scratchFolder, writeFile } from '../pki/index.js';
import { expectSame } from './commands.js';

const folder = scratchFolder();
const routes = new Map();
let requests;
const server = createServer((request, response) => {
  requests.push(request.url);
  const route = routes.get(request.url);
  if (typeof route === 'function') route(response);
  else response.writeHead(route ? 200 : 404, { 'content-length': route?.length ?? 0 }).end(route);
});
await once(server.listen(0, '127.0.0.1'), 'listening');
const at = (path) => `http://127.0.0.1:${server.address().port}${path}`;
const redirect =
  (location, status = 302) =>
  (response) =>
    response.writeHead(status, { location }).end();
// No proxy of the machine's may see these requests.
const DIRECT = { env: { ...process.env, no_proxy: '127.0.0.1' } };

beforeEach(() => {
  requests = [];
});
afterAll(() => {
  server.closeAllConnections();
  server.close();
});

const made = chain({ intermediate: { crlDistributionPoints: [at('/root')] } });
const SERIAL = 77n;
const DELTA = { freshestCrl: [at('/delta')] };
const clean = crl(made.intermediate, DELTA);
routes
  .set('/root', crl(made.root, { entries: [made.intermediate] }).der)
  .set('/clean', clean.der)
  .set('/revoking', crl(made.intermediate, { entries: [SERIAL] }).der)
  .set('/delta', crl(made.intermediate, { number: 2, deltaOf: 1, entries: [SERIAL] }).der)
  .set(
    '/forged',
    crl(root({ subject: made.intermediate.subject }), { authorityKeyIdentifier: undefined }).der,
  )
  .set('/pem', Buffer.from(clean.pem))
  .set('/moved', redirect(at('/clean')))
  .set('/temporary', redirect(at('/clean'), 307))
  .set('/loop', redirect('/loop'))
  .set('/secure', redirect(at('/clean').replace('http', 'https')))
  .set('/leaf', made.leaf.der)
  .set('/silent', () => {})
  .set('/stalled', (response) => response.write('0'))
  .set('/cut', (response) =>
    response.writeHead(200, { 'content-length': 9 }).write('0', () => response.destroy()),
  )
  .set('/upgrade', (response) => response.writeHead(101, { connection: 'upgrade', upgrade: 'x' }).end());

const BASE = [
  '-trusted',
  writeFile(folder, 'root', made.root),
  '-untrusted',
  writeFile(folder, 'ca', made.intermediate),
];
const target = (points, more) =>
  writeFile(
    folder,
    'leaf',
    leaf(made.intermediate, { serial: SERIAL, crlDistributionPoints: points, ...more }),
  );
const DOWNLOAD = [...BASE, '-crl_download', '-crl_check'];

describe('-crl_download agrees with openssl', () => {
  test.each([
    ['a clean CRL', [at('/clean')], undefined],
    ['a revocation', [at('/revoking')], 23],
    ['a forged CRL', [at('/forged')], 8],
    ['a redirect', [at('/moved')], undefined],
    ['a redirect that openssl does not follow', [at('/temporary')], 3],
    ['a missing CRL', [at('/missing')], 3],
    ['a CRL in PEM', [at('/pem')], 3],
    ['no address', undefined, 3],
    ['an https address', [at('/clean').replace('http', 'https')], 3],
    ['an http address after another kind', ['ldap://127.0.0.1/x', at('/clean')], undefined],
    ['a second http address, which is never tried', [at('/missing'), at('/clean')], 3],
  ])('on %s', async (_, points, code) => {
    const { stderr } = await expectSame([...DOWNLOAD, target(points)], code ? 2 : 0, DIRECT);
    expect(/^error (\d+)/m.exec(stderr)?.[1]).toBe(code?.toString());
  });

  test('on a delta CRL', async () => {
    const { stderr } = await expectSame(
      [...DOWNLOAD, '-use_deltas', target([at('/clean')], DELTA)],
      2,
      DIRECT,
    );
    expect(stderr).toContain('error 23 at 0');
  });

  test('on the whole chain', async () => {
    const { stderr } = await expectSame([...DOWNLOAD, '-crl_check_all', target([at('/clean')])], 2, DIRECT);
    expect(stderr).toContain('error 23 at 1');
  });

  test('that nothing is fetched without both flags, or when a -CRLfile will do', async () => {
    const file = target([at('/revoking')]);
    await expectSame([...BASE, '-crl_download', file], 0, DIRECT);
    await expectSame([...BASE, '-crl_check', file], 2, DIRECT);
    await expectSame([...DOWNLOAD, '-CRLfile', writeFile(folder, 'crl', clean), file], 0, DIRECT);
    expect(requests).toEqual([]);
  });
});

test('a target may be an http address, as in openssl', () =>
  expectSame([...BASE, at('/leaf'), at('/missing')], 2, DIRECT));

test.each([
  ['/missing', {}, 'the server answered 404'],
  ['/loop', {}, 'it redirects more than 10 times'],
  ['/secure', {}, 'only http is supported, not https'],
  ['/clean', { bytes: 100 }, 'it has more than 100 bytes'],
  ['/silent', { milliseconds: 50 }, 'it took more than 50 ms'],
  ['/stalled', { milliseconds: 200 }, 'it took more than 200 ms'],
  ['/cut', {}, 'aborted'],
  ['/upgrade', {}, 'the server gave no answer'],
])('a download of %s fails with its cause', async (path, limits, cause) => {
  await expect(download(at(path), { ...DOWNLOAD_LIMITS, ...limits })).rejects.toMatchObject({
    code: 'UNREADABLE_FILE',
    message: `Cannot download ${at(path)}: ${cause}.`,
  });
});
