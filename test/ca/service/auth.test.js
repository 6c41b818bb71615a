import { X509Certificate } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { Agent } from 'node:https';
import { join } from 'node:path';
import { defineFamily, defineTemplate } from 'certpath/ca';
import { describe, expect, onTestFinished, test } from 'vitest';
import { scratchFolder } from '../../pki/index.js';
import { client, newCa, open, opensslOutput, passphrase, serialOf, server, travel } from '../world.js';
import { newService, signIn, tlsOf } from './world.js';

const LIST = '/ca/certificates';
const inDays = (days) => new Date(Date.now() + days * 86_400_000);

async function withHolder(grant = { role: 'admin' }, request = client('ops', { dns: 'ops.test' })) {
  const world = await newService();
  const [holder] = await world.ca.certify(request.template === 'OpenVPNClient' ? 'vpn' : 'ssl', [request]);
  return { ...world, holder, grant: grant && (await world.ca.grantCertificate(serialOf(holder), grant)) };
}

describe('tokens', () => {
  test('a token works until it expires or is revoked, by its id or by itself', async () => {
    const { ca, call } = await newService();
    const [brief, first, second] = await Promise.all(
      [inDays(1), undefined, undefined].map((expiresAt) => ca.createToken({ role: 'auditor', expiresAt })),
    );
    const statuses = () =>
      Promise.all([brief, first, second].map(async ({ token }) => (await call(LIST, { token })).status));
    expect(await statuses()).toEqual([200, 200, 200]);
    await ca.revokeGrant(first.grant.id);
    travel(1.01);
    expect(await statuses()).toEqual([401, 401, 200]);
    await ca.revokeGrant(second.token);
    expect(await statuses()).toEqual([401, 401, 401]);
    expect((await ca.grants()).slice(1).map(({ status }) => status)).toEqual([
      'expired',
      'revoked',
      'revoked',
    ]);
    await expect(ca.revokeGrant('unknown')).rejects.toMatchObject({ code: 'NOT_FOUND' });
  });

  test('a wrong Authorization header is refused, whatever else comes with it', async () => {
    const { call, admin, holder } = await withHolder();
    for (const authorization of [
      '',
      'Bearer',
      `Basic ${admin}`,
      `Bearer ${admin}x`,
      `Bearer ${admin} x`,
      admin,
    ]) {
      const { status, headers } = await call(LIST, { holder, headers: { authorization } });
      expect([status, headers['www-authenticate']]).toEqual([401, 'Bearer realm="certpath"']);
    }
    expect((await call(`${LIST}?access_token=${admin}`)).status).toBe(401);
    expect((await call(LIST, { headers: { authorization: `bearer ${admin}` } })).status).toBe(200);
  });

  test('no token, cookie or key reaches the folder or the log, even from the wrong place', async () => {
    const world = await newService();
    const { call, admin: token, dir, log } = world;
    const { cookie } = await signIn(world, token);
    const certify = (request) =>
      call('/ca/template/ssl/certifyJSON', { token, json: { requests: [request] } });
    const [[, key]] = (await certify(server('a.test'))).json.keys;
    await certify(server(token));
    await certify(server('b.test', { csr: key }));
    await call(`/ca/certificates/${token}?token=${token}`, { token });
    await call(`/ca/${token}`, { headers: { cookie, 'user-agent': token } });
    await call('/ca/sign-in', { form: { token: `${token}x` }, headers: { accept: 'text/html' } });
    expect(log.at(-1)).toMatchObject({ route: '/ca/sign-in', status: 401, code: 'BAD_CREDENTIALS' });
    const files = readdirSync(dir).filter((name) => name.startsWith('ca.db'));
    const kept = files.map((name) => readFileSync(join(dir, name), 'latin1')).join() + JSON.stringify(log);
    for (const secret of [token.slice(-30), cookie.split('=')[1], key.split('\n')[1]])
      expect(kept).not.toContain(secret);
    expect(log).toContainEqual(
      expect.objectContaining({
        event: 'request',
        route: '/ca/template/:family/certifyJSON',
        status: 400,
        code: 'INVALID_REQUEST',
        address: '127.0.0.1',
        grant: expect.any(String),
      }),
    );
  });

  test('wrong tokens stop an address for a minute, but not its tokens that have worked, or another address', async () => {
    const { call, admin, tokenFor } = await newService({ limits: { failedSignIns: 3 } });
    const unused = await tokenFor('auditor');
    await call(LIST, { token: admin });
    const guesses = await Promise.all(
      ['a', 'b', 'c', 'd', 'e', 'f'].map((token, index) =>
        index % 2 ? call(LIST, { token }) : call('/ca/sign-in', { form: { token } }),
      ),
    );
    expect(guesses.map(({ status }) => status).sort()).toEqual([401, 401, 401, 429, 429, 429]);
    const refused = await call(LIST, { token: unused, headers: { 'x-forwarded-for': '127.0.0.9' } });
    expect(refused.json).toMatchObject({ status: 429, detail: expect.stringContaining('3 wrong tokens') });
    expect(Number(refused.headers['retry-after'])).toBeGreaterThan(0);
    expect((await call(LIST, { token: admin })).status).toBe(200);
    expect((await call(LIST, { token: 'g', localAddress: '127.0.0.2' })).status).toBe(401);
    travel(61 / 86_400);
    expect((await call(LIST, { token: unused })).status).toBe(200);
  });
});

describe('client certificates', () => {
  test('a revocation ends access at the next request of an open connection', async () => {
    const { ca, call, holder } = await withHolder();
    const agent = new Agent({ keepAlive: true, maxSockets: 1 });
    onTestFinished(() => agent.destroy());
    expect((await call(LIST, { holder, agent })).status).toBe(200);
    await ca.revokeSerial(serialOf(holder));
    expect((await call(LIST, { holder, agent })).json).toMatchObject({
      status: 401,
      detail: 'The client certificate is revoked.',
    });
  });

  test("another CA's certificate, a server's and an expired one are refused", async () => {
    const { ca, call, holder } = await withHolder();
    const [web] = await ca.certify('ssl', [server('web.test')]);
    await ca.grantCertificate(serialOf(web), { role: 'admin' });
    const [foreign] = await (await newCa({ name: 'Other' })).ca.certify('ssl', [client('ops')]);
    for (const stranger of [foreign, web])
      expect((await call(LIST, { holder: stranger })).json).toMatchObject({
        status: 401,
        code: 'BAD_CREDENTIALS',
      });
    travel(366);
    expect((await call(LIST, { holder })).status).toBe(401);
  });

  test("a certificate from under the same root, with a granted one's serial number, is refused", async () => {
    const { dir, call, holder } = await withHolder();
    const cwd = scratchFolder();
    const request =
      'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key -out cert -subj /CN=ops.test';
    const signing = [
      '-CA',
      join(dir, 'root.pem'),
      '-CAkey',
      join(dir, 'keys/root.key'),
      '-passin',
      `pass:${passphrase}`,
    ];
    opensslOutput([...request.split(' '), ...signing, '-set_serial', `0x${serialOf(holder)}`], { cwd });
    const twin = { cert: readFileSync(join(cwd, 'cert')), key: readFileSync(join(cwd, 'key')) };
    for (const [path, json] of [[LIST], ['/ca/renew', {}]])
      expect((await call(path, { ...twin, json })).json).toMatchObject({
        status: 401,
        detail: expect.stringContaining('not on record'),
      });
  });

  test('a certificate of a new issuing CA works without a restart, sent with no intermediate', async () => {
    const { ca, call } = await withHolder();
    await ca.rotate();
    const [holder] = await ca.certify('ssl', [client('new')]);
    await ca.grantCertificate(serialOf(holder), { role: 'auditor' });
    expect((await call(LIST, { ...tlsOf(holder), cert: holder.certificate.pem })).status).toBe(200);
  });

  test('only a live certificate gets a grant, and one at a time', async () => {
    const { ca, holder, grant } = await withHolder();
    const again = () => ca.grantCertificate(serialOf(holder), { role: 'auditor' });
    await expect(again()).rejects.toThrow(/has a grant already/);
    await ca.revokeGrant(grant.id);
    expect(await again()).toMatchObject({ role: 'auditor', serialNumber: serialOf(holder) });
    await ca.revokeSerial(serialOf(holder));
    await expect(again()).rejects.toThrow(/is revoked/);
  });
});

describe('renewing', () => {
  const renewed = async (call, credentials) => {
    const [[cert, key]] = (await call('/ca/renew', { ...credentials, method: 'POST' })).json.keys;
    return { cert, key };
  };

  test('gives the same names and a new key, with no grant', async () => {
    const { call, holder } = await withHolder(null);
    const { cert, key } = await renewed(call, { holder });
    const [before, after] = [holder.certificate.pem, cert].map((pem) => new X509Certificate(pem));
    expect([after.subject, after.subjectAltName]).toEqual([before.subject, before.subjectAltName]);
    expect(key).not.toBe(holder.privateKey);
    expect((await call(LIST, { cert, key })).status).toBe(403);
    expect((await call('/ca/renew', { holder, json: { dns: 'other.test' } })).json).toMatchObject({
      status: 400,
      field: 'dns',
    });
  });

  test('is refused for a token, and for a revoked, superseded or expired certificate', async () => {
    const { ca, call, admin, holder } = await withHolder(null, {
      template: 'OpenVPNClient',
      email: 'a@a.test',
    });
    const status = async (credentials) => (await call('/ca/renew', { ...credentials, json: {} })).status;
    expect([await status({}), await status({ token: admin })]).toEqual([401, 401]);
    const successor = await renewed(call, { holder });
    expect(await status({ holder })).toBe(401);
    await ca.revoke('vpn', { email: 'a@a.test' });
    expect(await status(successor)).toBe(401);
    const [old] = await ca.certify('ssl', [client('old')]);
    travel(366);
    expect(await status({ holder: old })).toBe(401);
  });

  test('is refused, with no word of other families, when its family has gone', async () => {
    const template = { name: 'Old', fields: { dns: { kind: 'dns' } }, extendedKeyUsage: ['clientAuth'] };
    const families = [defineFamily({ name: 'old', templates: [defineTemplate(template)] })];
    const { dir, call } = await newService();
    const earlier = await open(dir, { passphrase, families });
    const [holder] = await earlier.certify('old', [{ template: 'Old', dns: 'a.test' }]);
    const { json, text } = await call('/ca/renew', { holder, json: {} });
    expect(json).toMatchObject({ status: 409, code: 'NOT_RENEWABLE' });
    expect(text).not.toContain('vpn');
  });

  test('passes the grant on, until any of its keys is known to be stolen', async () => {
    const { ca, call, holder } = await withHolder();
    const second = await renewed(call, { holder });
    const third = await renewed(call, second);
    await ca.revokeSerial(new X509Certificate(second.cert).serialNumber, { reason: 'superseded' });
    expect((await call(LIST, third)).status).toBe(200);
    await ca.revokeSerial(serialOf(holder), { reason: 'keyCompromise' });
    expect((await call(LIST, third)).status).toBe(401);
    expect((await call('/ca/renew', { ...third, json: {} })).status).toBe(401);
    expect(await ca.grants()).toMatchObject([{ role: 'admin' }, { status: 'revoked' }]);
  });
});

describe('browsers', () => {
  test('the cookie is secure, HTTP-only and same-site, and ends at sign-out or after eight hours', async () => {
    const world = await newService();
    const { call, admin } = world;
    const [header] = (await call('/ca/sign-in', { form: { token: admin } })).headers['set-cookie'];
    expect(header.split('; ').slice(1).sort()).toEqual([
      'HttpOnly',
      'Max-Age=28800',
      'Path=/',
      'SameSite=Strict',
      'Secure',
    ]);
    expect(header).toMatch(/^__Host-/);
    const [leaving, staying] = [await signIn(world, admin), await signIn(world, admin)];
    const status = async ({ cookie }) => (await call(LIST, { headers: { cookie } })).status;
    await leaving.post('/ca/sign-out', {});
    expect([await status(leaving), await status(staying)]).toEqual([401, 200]);
    expect((await call(LIST, { token: staying.cookie.split('=')[1] })).status).toBe(401);
    expect(await status({ cookie: staying.cookie.replace(/=.*/, `=${admin}`) })).toBe(401);
    travel(8.1 / 24);
    expect(await status(staying)).toBe(401);
  });

  test.each(['cookie', 'client certificate'])('no other site can post under a %s', async (means) => {
    const world = await withHolder();
    const { ca, call, url, holder, admin } = world;
    const session = await signIn(world, admin);
    const own = means === 'cookie' ? { headers: { cookie: session.cookie } } : { holder };
    const post = (path, options) =>
      call(path, { ...own, ...options, headers: { ...own.headers, ...options.headers } });
    const [, _token] = /name="_token" value="([^"]+)"/.exec(
      (await post('/ca/template/ssl/certifyForm', {})).text,
    );
    const [victim] = await ca.certify('ssl', [server('a.test')]);
    const REVOKE = '/ca/template/ssl/revoke';
    const form = { type: 'dns', data: 'a.test' };
    const elsewhere = [
      { origin: 'https://other.test' },
      { origin: 'null' },
      { origin: 'https://127.0.0.1:1' },
      { 'sec-fetch-site': 'same-site' },
      { 'sec-fetch-site': 'cross-site', origin: url },
    ];
    const plain = { 'content-type': 'text/plain' };
    const attempts = [
      post(REVOKE, { form }),
      post(REVOKE, {
        form: { ...form, _token: (await signIn(world, admin)).formToken },
        headers: { origin: url },
      }),
      post(`${REVOKE}JSON`, { body: '{"dns":"a.test"}', headers: plain }),
      post(`/ca/certificates/${serialOf(victim)}/revoke`, { form: {} }),
      call('/ca/renew', { holder, body: '', headers: plain }),
      ...elsewhere.flatMap((headers) => [
        post(REVOKE, { form: { ...form, _token }, headers }),
        post(`${REVOKE}JSON`, { json: { dns: 'a.test' }, headers }),
        post(`/ca/certificates/${serialOf(victim)}/revoke`, { method: 'POST', headers }),
        call('/ca/renew', { holder, method: 'POST', headers }),
        call('/ca/sign-in', { form: { token: admin }, headers }),
      ]),
    ];
    const before = attempts.length;
    expect(
      (await Promise.all(attempts)).filter(({ status }) => status === 403 || status === 415),
    ).toHaveLength(before);
    expect((await ca.get(serialOf(victim))).status).toBe('valid');
    await post(REVOKE, { form: { ...form, _token }, headers: { origin: url } });
    expect((await ca.get(serialOf(victim))).status).toBe('revoked');
  });

  test('every answer forbids scripts, frames and caches, and allows no other origin', async () => {
    const { call, admin } = await newService();
    for (const [path, token] of [['/ca/', admin], ['/ca/sign-in'], [LIST, admin], [LIST], ['/ca/nothing']]) {
      const { headers } = await call(path, { token, headers: { origin: 'https://other.test' } });
      expect(headers['content-security-policy']).toMatch(/^default-src 'none';.* frame-ancestors 'none'/);
      expect(headers['content-security-policy']).not.toMatch(/script|unsafe/);
      expect([headers['cache-control'], headers['x-content-type-options']]).toEqual(['no-store', 'nosniff']);
      expect(headers).not.toHaveProperty('access-control-allow-origin');
    }
  });
});
