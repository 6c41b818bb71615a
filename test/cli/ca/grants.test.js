import { expect, test } from 'vitest';
import { spawnService } from '../../ca/service/world.js';
import { BARE_ENV, ENV, withFreshCa } from './session.js';

test('token create prints the token alone, needs no passphrase, and a running service honours it until it is revoked', async () => {
  const { ok, json, path } = await withFreshCa();
  const { call } = await spawnService(path('ca'), ['--max-batch', '1'], ENV);
  const flags = '--role issuer --name ci --family ssl --allow *.a.test --allow role:web --expires 2d';
  const printed = await ok(`token create ca ${flags}`, { env: BARE_ENV });
  expect(printed).toMatch(/^certpath_[\w-]{43}\n$/);
  const token = printed.trim();
  const certify = async (...names) => {
    const requests = names.map((dns) => ({ template: 'SSLServer', dns }));
    return (await call('/ca/template/ssl/certifyJSON', { token, json: { requests } })).status;
  };
  expect([await certify('x.a.test'), await certify('b.test'), await certify('x.a.test', 'y.a.test')]).toEqual(
    [200, 403, 413],
  );
  const listed = await ok('token list ca');
  expect(listed).toMatch(/valid +issuer +\S+Z +ci +ssl: \*\.a\.test, role:web\n/);
  expect(listed + (await ok('audit ca'))).not.toContain(token);
  const [{ id }] = (await json('token list ca')).items;
  expect(await ok(`token revoke ca ${id}`)).toContain('revoked');
  expect(await certify('x.a.test')).toBe(401);
});

test('grant create lets a client certificate in, and grant revoke puts it out', async () => {
  const { ok, json, path, read } = await withFreshCa();
  const { call } = await spawnService(path('ca'), [], ENV);
  await ok('issue ca SSLClient --role ops --out ops');
  const status = async () =>
    (await call('/ca/audit', { cert: read('ops.crt'), key: read('ops.key') })).status;
  const [{ serialNumber }] = (await json('list ca --name ops')).items;
  expect(await status()).toBe(403);
  const { id } = await json(`grant create ca ${serialNumber} --role auditor`);
  expect(await status()).toBe(200);
  expect(await ok('grant list ca')).toContain(serialNumber);
  expect(await ok('token list ca')).toBe('There is no token.\n');
  await ok(`grant revoke ca ${id}`);
  expect(await status()).toBe(403);
});

test('each mistake names the flag that mends it', async () => {
  const { refused } = await withFreshCa();
  const mistakes = [
    ['token create ca', /--role/],
    ['token create ca --role issuer --family ssl', /both --family and --allow/],
    ['token create ca --role admin --allow a.test', /Only an issuer is limited by --family and --allow/],
    ['token create ca --role admin --expires 2020-01-01', /passed already/],
    ['token crate ca', /Did you mean "token create"/],
    ['token revoke ca 0123', /no grant with that id/],
    ['grant create ca 0123 --role admin', /no certificate with the serial number/],
    ['serve ca --port 70000', /--port.*65535/],
    ['serve ca --port 0 --public-port 0 --name a_b', /not a DNS name/],
  ];
  for (const [words, message] of mistakes) expect(await refused(words)).toMatch(message);
  const wrong = { env: { ...ENV, CERTPATH_CA_PASSPHRASE: 'wrong' } };
  expect(await refused('serve ca --port 0 --public-port 0', wrong)).toMatch(/passphrase/);
});
