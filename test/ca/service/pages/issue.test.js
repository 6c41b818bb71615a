import { createPrivateKey, X509Certificate } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { Certificate } from 'certpath';
import { expect, test } from 'vitest';
import { fileOf, opensslOutput, verifyErrors } from '../../world.js';
import { newService } from '../world.js';
import { withDevices } from './devices.js';
import { button, downloading, press, textOf, visit } from './visitor.js';

const CERTIFY = '/ca/template/ssl/certify';
const labelsIn = (pem) => Array.from(String(pem).matchAll(/-----BEGIN (.+)-----/g), ([, label]) => label);
const CHAIN = ['CERTIFICATE', 'CERTIFICATE', 'CERTIFICATE'];
const countIn = async (ca, family = 'ssl') => (await ca.search({ family })).items.length;

function newCsr() {
  const [key, csr] = [fileOf(''), fileOf('')];
  const newKey = ['-newkey', 'ec', '-pkeyopt', 'ec_paramgen_curve:P-256', '-nodes', '-keyout', key];
  opensslOutput(['req', '-new', '-subj', '/CN=ignored', ...newKey, '-out', csr]);
  return { key: readFileSync(key, 'utf8'), csr: readFileSync(csr, 'utf8') };
}

async function atForm(path, options) {
  const service = await newService(options);
  const page = await visit(service, { token: service.admin });
  await page.goto(path);
  return { ...service, page };
}

test('the form gives one PEM file, with the certificate first and then its chain and key', async () => {
  const { page } = await atForm('/ca/template/ssl/certifyForm');
  expect(await page.locator('h2').allInnerTexts()).toEqual(['SSLServer', 'SSLClient']);
  await page.getByLabel('DNS names (required)').fill('*.example.com\n\n  example.com \n');
  const { name, bytes } = await downloading(page, () => button(page, 'Issue SSLServer').click());

  expect(name).toBe('wildcard.example.com.pem');
  expect(labelsIn(bytes)).toEqual([...CHAIN, 'PRIVATE KEY']);
  const leaf = new X509Certificate(bytes);
  expect(leaf.subjectAltName).toBe('DNS:*.example.com, DNS:example.com');
  expect(leaf.checkPrivateKey(createPrivateKey(bytes))).toBe(true);
  const [certificate, ...chain] = Certificate.allFrom(bytes);
  expect(verifyErrors({ certificate, chain }, { purpose: 'sslserver' })).toEqual([]);
});

test('the form gives PKCS#12 that openssl opens with the passphrase, blanks and all', async () => {
  const { page } = await atForm('/ca/template/vpn/certifyForm?template=OpenVPNClient');
  const passphrase = ' sésame & co ';
  await page.getByLabel('E-mail address').fill('alice@example.com');
  await page.getByLabel('PKCS#12').check();
  for (const input of await page.locator('[type=password]').all()) await input.fill(passphrase);
  const { name, bytes } = await downloading(page, () => button(page, 'Issue OpenVPNClient').click());
  expect(name).toBe('alice@example.com.p12');
  const opened = opensslOutput(['pkcs12', '-in', fileOf(bytes), '-nodes', '-passin', `pass:${passphrase}`]);
  expect(labelsIn(opened)).toEqual([...CHAIN, 'PRIVATE KEY']);
});

test("after an error, a user's own template comes back with all that was typed but the passphrase", async () => {
  const { page, ca } = await atForm('/ca/template/devices/certifyForm', withDevices);
  expect(await textOf(page)).toMatch(
    /Host \(required\)\s+Within iot\.example\.com\.\s+Site \(optional\)\s+Where it <u>is<\/u>\./,
  );
  const typed = { Host: 'a.other.example', 'Data format': '"><b>csv', Motto: 'never sleep' };
  for (const [label, value] of Object.entries(typed)) await page.getByLabel(label).fill(value);
  await page.getByLabel('Site').selectOption('"><b>south');
  for (const label of ['low', 'high', 'PKCS#12']) await page.getByLabel(label).check();
  for (const input of await page.locator('[type=password]').all()) await input.fill('open sesame');

  expect(await press(page, 'Issue Sensor')).toBe(400);
  for (const [label, value] of Object.entries({ ...typed, Site: '"><b>south' }))
    expect(await page.getByLabel(label).inputValue()).toBe(value);
  expect(await page.$$eval('input:checked', (all) => all.map(({ value }) => value))).toEqual([
    'low',
    'high',
    'pkcs12',
  ]);
  expect(await page.content()).not.toContain('sesame');
  expect(await page.title()).toMatch(/^Error: /);
  expect(await countIn(ca, 'devices')).toBe(0);

  const link = page.getByRole('alert').getByRole('link');
  expect(await link.innerText()).toBe('Host: "a.other.example" is not within iot.example.com.');
  await link.click();
  expect(await page.locator('[aria-invalid=true]:focus').getAttribute('name')).toBe('dns');

  await page.getByLabel('Host').fill('a.iot.example.com');
  await page.getByLabel('PEM').check();
  const { bytes } = await downloading(page, () => button(page, 'Issue Sensor').click());
  const subject = Certificate.allFrom(bytes)[0].subjectAttributes.map(({ value }) => value);
  expect(subject).toEqual(['"><b>south', '"><b>csv', 'low', 'high', 'never sleep', 'a.iot.example.com']);
});

test('a CSR is kept after an error and gives no key, and a key pasted in its place is not shown again', async () => {
  const { page } = await atForm('/ca/template/ssl/certifyForm?template=SSLClient');
  const { csr, key } = newCsr();
  const area = page.getByLabel('Certificate signing request');
  await page.getByText('Use your own key').click();
  await area.fill(csr);
  expect(await press(page, 'Issue SSLClient')).toBe(400);
  expect(await area.inputValue()).toBe(csr);

  await page.getByLabel('Role').fill('backup');
  await area.fill(key);
  expect(await press(page, 'Issue SSLClient')).toBe(400);
  expect(await area.getAttribute('aria-invalid')).toBe('true');
  expect(await page.content()).not.toContain(key.split('\n')[1]);

  await area.fill(csr);
  const { name, bytes } = await downloading(page, () => button(page, 'Issue SSLClient').click());
  expect([name, labelsIn(bytes)]).toEqual(['backup.pem', CHAIN]);
  expect(new X509Certificate(bytes).checkPrivateKey(createPrivateKey(key))).toBe(true);
});

test("an issuer's form marks the name that the grant does not cover", async () => {
  const service = await newService();
  const token = await service.tokenFor('issuer', { families: ['ssl'], names: ['*.example.com'] });
  const page = await visit(service, { token });
  await page.goto('/ca/template/ssl/certifyForm');
  await page.getByLabel('DNS names (required)').fill('www.example.org');
  expect(await press(page, 'Issue SSLServer')).toBe(403);
  expect(await page.locator('[aria-invalid=true]').inputValue()).toBe('www.example.org');
});

test('a program posts repeated keys or lines, and blank inputs are dropped', async () => {
  const { call, admin } = await newService();
  const form =
    'template=SSLServer&dns=a.example&dns=b.example%0D%0Ac.example&dns=&ip=&role=+&csr=&_passphrase=';
  const { status, headers, text } = await call(CERTIFY, { token: admin, form });
  expect(status).toBe(200);
  expect(headers).toMatchObject({
    'content-type': 'application/x-pem-file',
    'content-disposition': 'attachment; filename="a.example.pem"',
    'cache-control': 'no-store',
  });
  expect(new X509Certificate(text).subjectAltName).toBe('DNS:a.example, DNS:b.example, DNS:c.example');
});

test('a file name is plain whatever the name, in both formats', async () => {
  const { call, admin } = await newService();
  const names = { '../../etc/"x"; y': 'etc_x_y', 日本: 'certificate', '-rf': 'rf' };
  for (const [role, stem] of Object.entries(names)) {
    for (const [extension, more] of Object.entries({
      pem: {},
      p12: { _format: 'pkcs12', _passphrase: 'x' },
    })) {
      const { headers } = await call(CERTIFY, {
        token: admin,
        form: { template: 'SSLClient', role, ...more },
      });
      expect(headers['content-disposition']).toBe(`attachment; filename="${stem}.${extension}"`);
    }
  }
});

test('whatever can fail does so before anything is issued, with a problem document that names the field', async () => {
  const { call, admin, ca } = await newService();
  const good = 'template=SSLServer&dns=a.example';
  const refused = [
    ['dns=a.example', 'template'],
    ['template=Other&dns=a.example', 'template'],
    [`${good}&template=SSLClient`, 'template'],
    [`${good}&role=a&role=b`, 'role'],
    [`${good}&role=a%0Ab`, 'role'],
    [`${good}&lifetime=9d`, 'lifetime'],
    [`${good}&_fromat=pkcs12`, '_fromat'],
    [`${good}&__proto__=x`, '__proto__'],
    [`${good}&_format=der`, '_format'],
    [`${good}&_format=pem&_format=pkcs12`, '_format'],
    [`${good}&_passphrase=secret`, '_format'],
    [`${good}&_format=pkcs12`, '_passphrase'],
    [`${good}&_format=pkcs12&_passphrase=secret%00`, '_passphrase'],
    [`${good}&_format=pkcs12&_passphrase=secret&_passphrase_again=`, '_passphrase_again'],
    [`${good}&_format=pkcs12&_passphrase=secret&csr=${encodeURIComponent(newCsr().csr)}`, '_format'],
  ];
  for (const [form, field] of refused) {
    const { json, text } = await call(CERTIFY, { token: admin, form });
    expect(json, form).toMatchObject({ status: 400, field });
    const shown = await call(CERTIFY, { token: admin, form, headers: { accept: 'text/html' } });
    expect([shown.status, shown.headers['content-type']]).toEqual([400, 'text/html; charset=utf-8']);
    expect(shown.text).toContain('Nothing was issued');
    expect(text + shown.text).not.toContain('secret');
  }
  expect(await countIn(ca)).toBe(0);
});
