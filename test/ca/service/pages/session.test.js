import { once } from 'node:events';
import { createServer } from 'node:http';
import { createServer as createTlsServer } from 'node:https';
import { createService } from 'certpath/ca/service';
import { serverTlsOptions } from 'certpath/middleware';
import { expect, onTestFinished, test } from 'vitest';
import { client, serialOf, server } from '../../world.js';
import { newService, tlsOf } from '../world.js';
import { button, follow, press, signInWith, textOf, visit } from './visitor.js';

async function listening(listener, scheme) {
  await once(listener.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => listener.close().closeAllConnections());
  return `${scheme}://127.0.0.1:${listener.address().port}`;
}

async function holderOfAdmin(ca) {
  const [holder] = await ca.certify('ssl', [client('operator')]);
  await ca.grantCertificate(serialOf(holder), { role: 'admin', name: 'carol' });
  return { holder };
}

test('signing in leads back to the page asked for, with a strict cookie that signing out ends', async () => {
  const service = await newService();
  const token = await service.tokenFor('auditor', { name: 'alice' });
  const page = await visit(service);
  await page.goto('/ca/pages/certificates?status=revoked');
  expect(await textOf(page, 'h1')).toBe('Sign in');

  expect(await signInWith(page, `${token}x`)).toBe(401);
  expect(await page.getByLabel('Token').getAttribute('aria-invalid')).toBe('true');
  expect(await page.content()).not.toContain(token);

  expect(await signInWith(page, token)).toBe(200);
  expect(page.url()).toBe(`${service.url}/ca/pages/certificates?status=revoked`);
  expect(await textOf(page, '.holder')).toMatch(/alice auditor/);
  const cookies = await page.context().cookies();
  expect(cookies).toMatchObject([{ secure: true, httpOnly: true, sameSite: 'Strict' }]);
  expect(cookies[0].value).not.toContain(token);

  await press(page, 'Sign out');
  expect(await page.context().cookies()).toEqual([]);
  await page.context().addCookies(cookies);
  await page.goto('/ca/');
  expect(await textOf(page, 'h1')).toBe('Sign in');
});

test('`next` leads only to one of our own pages', async () => {
  const { call, admin } = await newService();
  const landing = async (next) =>
    (await call('/ca/sign-in', { form: { token: admin, next } })).headers.location;
  for (const own of [
    '/ca/pages/audit',
    '/ca/pages/certificates/AB12',
    '/ca/template/ssl/revokeForm?type=dns&data=a.example',
  ])
    expect(await landing(own)).toBe(own);
  const others = [
    ...['', 'https://other.example/ca/', '//other.example/ca/', '/\\other.example', 'javascript:1', '/other'],
    ...[
      '/ca/../other',
      '/ca/%2e%2e/other',
      '/ca//other.example',
      '/ca/\t/x',
      '/ca/pages/audit\r\nx: y',
      '/ca/pages/audit\n',
    ],
    ...['/ca/sign-out', '/ca/metrics', '/ca/template/../certifyForm', '/ca/pages/certificates/AB/download'],
  ];
  for (const next of others) expect(await landing(next), next).toBe('/ca/');
});

test('under a base path, every link, form and redirect keeps it', async () => {
  const { ca, admin } = await newService();
  const [identity] = await ca.certify('ssl', [server('localhost')]);
  const { handler } = await createService(ca, { basePath: '/pki', log() {} });
  const url = await listening(createTlsServer(serverTlsOptions(tlsOf(identity)), handler), 'https');
  const page = await visit({ url });
  await page.goto('/pki/ca/pages/audit');
  await signInWith(page, admin);
  expect(page.url()).toBe(`${url}/pki/ca/pages/audit`);

  const seen = new Set(['/pki/ca/', '/pki/ca/template/ssl/revokeForm?type=dns&data=localhost']);
  for (const path of seen) {
    expect((await page.goto(path)).status(), path).toBe(200);
    const targets = await page.$$eval('[href]:not([href^="#"]), [action], [src]', (all) =>
      all.map((one) => [
        one.tagName,
        ['href', 'action', 'src'].map((name) => one.getAttribute(name)).join(''),
      ]),
    );
    for (const [tag, target] of targets) {
      expect(target).toMatch(/^\/pki\/ca\//);
      if (tag === 'A' && !target.endsWith('/download')) seen.add(target);
    }
  }
  expect(seen.size).toBeGreaterThan(20);
});

test.each([
  ['admin', {}, true, true],
  ['issuer', { families: ['ssl'], names: ['*.example.com'] }, true, false],
  ['auditor', {}, false, true],
])('an %s is offered only what the role may use', async (role, limits, changes, audits) => {
  const service = await newService();
  await service.ca.certify('ssl', [server('www.example.com')]);
  const page = await visit(service, { token: await service.tokenFor(role, limits) });
  const has = async (name) => (await page.getByRole('link', { name, exact: true }).count()) > 0;
  expect(await has('Audit')).toBe(audits);
  await follow(page, 'Templates');
  expect([await has('Issue in ssl'), await has('vpn')]).toEqual([changes, role !== 'issuer']);
  await follow(page, 'Certificates');
  await follow(page, 'www.example.com');
  expect([await has('Revoke…'), (await textOf(page)).includes('History')]).toEqual([changes, audits]);

  expect((await page.goto('/ca/pages/audit')).status()).toBe(audits ? 200 : 403);
  expect(await textOf(page, 'h1')).toBe(audits ? 'Audit log' : 'Forbidden');
});

test('a client certificate needs no sign-in, and has no sign-out', async () => {
  const service = await newService();
  const page = await visit(service, await holderOfAdmin(service.ca));
  await page.goto('/ca/');
  expect(await textOf(page, '.holder')).toMatch(/carol admin/);
  expect(await button(page, 'Sign out').count()).toBe(0);
});

test.each([
  ['a cookie', ({ admin }) => ({ token: admin })],
  ['a client certificate', ({ ca }) => holderOfAdmin(ca)],
])('under %s, a form on another origin cannot post, and our own can', async (_, credentials) => {
  const service = await newService();
  const { ca, url } = service;
  const [issued, identity] = await ca.certify('ssl', [server('www.example.com'), server('localhost')]);
  const page = await visit(service, await credentials(service));
  const preview = '/ca/template/ssl/revokeForm?type=dns&data=www.example.com';
  await page.goto(preview);
  // Even with the right token, which another site could not read.
  const _token = await page.locator('main [name=_token]').inputValue();
  const forms = {
    '/ca/template/ssl/revoke': { _token, type: 'dns', data: 'www.example.com' },
    '/ca/template/ssl/certify': { _token, template: 'SSLServer', dns: 'www.example.com' },
    [`/ca/pages/certificates/${serialOf(issued)}/revoke`]: { _token },
    '/ca/sign-in': { token: service.admin },
    '/ca/sign-out': { _token },
  };
  function otherSite({ url: path }, response) {
    const inputs = Object.entries(forms[path] ?? {}).map(
      ([name, value]) => `<input name="${name}" value="${value}">`,
    );
    response.setHeader('content-type', 'text/html');
    response.end(`<form method="post" action="${url}${path}">${inputs.join('')}<button>Go</button></form>`);
  }
  // Another port under HTTPS is the same site, to which even a strict cookie is sent.
  const origins = [
    await listening(createTlsServer(tlsOf(identity), otherSite), 'https'),
    await listening(createServer(otherSite), 'http'),
  ];
  for (const origin of origins) {
    for (const path of Object.keys(forms)) {
      await page.goto(origin + path);
      expect(await press(page, 'Go'), path).toBe(403);
      expect(await textOf(page)).toContain('CROSS_SITE');
    }
  }
  expect((await ca.search({ name: 'www.example.com' })).items).toMatchObject([{ status: 'valid' }]);

  await page.goto(preview);
  expect(await press(page, 'Revoke 1 certificate')).toBe(200);
  expect((await ca.get(serialOf(issued))).status).toBe('revoked');
});
