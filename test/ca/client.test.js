import { spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:https';
import { CaClient, ServiceError } from 'certpath/ca/client';
import { expect, onTestFinished, test } from 'vitest';
import { projectRoot } from '../../scripts/run.js';
import { newService, tlsOf } from './service/world.js';
import { client, server } from './world.js';

function clientOf(options) {
  const made = new CaClient(options);
  onTestFinished(() => made.close());
  return made;
}

test('calls each JSON route', async () => {
  const { url, root: trust, admin } = await newService();
  const ca = clientOf({ url: `${url}/ca/`, trust, token: `${admin}\n` });
  const { keys, serialNumbers } = await ca.certify('ssl', [server('a.test'), client('ops')]);
  const [certificate, key] = keys[1];
  expect((await clientOf({ url, trust, certificate, key }).renew()).keys).toHaveLength(1);
  expect((await ca.get(serialNumbers[0])).certificate).toBe(keys[0][0]);
  expect((await ca.search({ name: 'ops', expiresAfter: new Date(), after: undefined })).items).toHaveLength(
    2,
  );
  expect((await ca.revoke('ssl', { dns: 'a.test' }, { dryRun: true })).revoked).toMatchObject([
    { status: 'valid' },
  ]);
  expect((await ca.revokeSerial(serialNumbers[0], { reason: 'keyCompromise' })).revoked).toMatchObject([
    { reason: 'keyCompromise' },
  ]);
  expect((await ca.verify({ chain: keys[0][0] })).problems).toMatchObject([{ name: 'CERT_REVOKED' }]);
  expect((await ca.audit({ newestFirst: true, limit: 1 })).items).toMatchObject([{ action: 'revoke' }]);
  expect((await ca.issuers()).map(({ id }) => id)).toEqual(['root', '1']);
});

test('throws the problem document, and never widens a request', async () => {
  const { url, root: trust, admin: token } = await newService();
  const ca = clientOf({ url, trust, token });
  const error = await ca.certify('ssl', [client('ops'), server('not a name')]).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(ServiceError);
  expect(error).toMatchObject({ status: 400, code: 'INVALID_REQUEST', index: 1, field: 'dns' });
  await expect(ca.revoke('ssl', { role: 'ops', dns: undefined })).rejects.toMatchObject({
    status: 400,
    field: 'dns',
  });
  await expect(ca.get('..')).rejects.toMatchObject({ code: 'INVALID_ARGUMENT' });
});

test("gives no token to another CA's server, follows no redirect, and gives up on silence", async () => {
  const [{ ca, root: trust, admin: token }, other] = [
    await newService(),
    await newService({ init: { name: 'Other' } }),
  ];
  await expect(clientOf({ url: other.url, trust, token }).search()).rejects.toThrow(/certificate/);
  expect(other.log.filter(({ event }) => event === 'request')).toEqual([]);
  const [own] = await ca.certify('ssl', [server('localhost', { ip: '127.0.0.1' })]);
  const proxy = createServer(tlsOf(own), ({ url }, response) => {
    if (url === '/ca/audit') response.writeHead(307, { location: '/ca/certificates' }).end('<html>');
  }).listen(0, '127.0.0.1');
  onTestFinished(() => proxy.close().closeAllConnections());
  await once(proxy, 'listening');
  const options = { url: `https://127.0.0.1:${proxy.address().port}`, trust, token };
  await expect(clientOf(options).audit()).rejects.toMatchObject({ status: 307, code: 'BAD_ANSWER' });
  await expect(clientOf({ ...options, timeout: 50 }).search()).rejects.toMatchObject({ name: 'AbortError' });
});

test.each([
  [{ url: 'http://localhost' }, /https address/],
  [{ trust: 'root.pem' }, /content of/],
  [{ trust: '' }, /content of/],
  [{ token: 'a\nb' }, /token must be/],
  [{ key: 'x' }, /together/],
  [{ ca: 'x' }, /no option "ca"/],
])('refuses the options %j', (options, message) => {
  expect(() => new CaClient({ url: 'https://localhost', ...options })).toThrow(message);
});

test('needs neither the addon nor a database driver', () => {
  const script =
    "console.log(typeof require('certpath/ca/client').CaClient, Object.keys(require.cache).filter((name) => /node_modules|\\.node$/.test(name)))";
  const { stdout } = spawnSync(process.execPath, ['--input-type=commonjs', '-e', script], {
    cwd: projectRoot,
    encoding: 'utf8',
  });
  expect(stdout).toBe('function []\n');
});
