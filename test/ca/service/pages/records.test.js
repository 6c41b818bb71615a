import { rmSync } from 'node:fs';
import { expect, test } from 'vitest';
import { days } from '../../../pki/index.js';
import { serialOf, server } from '../../world.js';
import { newService } from '../world.js';
import { downloading, follow, loading, press, rowNames, textOf, visit } from './visitor.js';

const imported = (serialNumber, name, expiry, more) => ({
  serialNumber,
  notAfter: days(expiry),
  names: [['cn', name]],
  ...more,
});

async function withRecords() {
  const service = await newService();
  const [www] = await service.ca.certify('ssl', [server('www.example.com'), server('www.example.org')]);
  await service.ca.importRecords(
    [
      imported('CAFE', 'soon', 3),
      imported('02', 'cafe', 4),
      imported('03', 'later', 45),
      imported('04', 'old', -3),
      imported('05', 'gone', 5, { revokedAt: days(-1) }),
    ],
    { family: 'vpn' },
  );
  return { ...service, www };
}

test('the overview counts, charts the coming expiries, and leads to the certificates behind a count', async () => {
  const service = await withRecords();
  const page = await visit(service, { token: service.admin });
  // The service's own certificate is not counted.
  const tiles = (await page.locator('.counts a').allInnerTexts()).map((text) => text.replace(/\s+/, ' '));
  expect(tiles).toEqual(['5 Valid', '2 Expiring in 4 weeks', '1 Revoked', '1 Expired']);
  expect(await page.locator('svg').getAttribute('aria-label')).toContain(
    '3 certificates in the next 13 weeks, 2 of',
  );
  const [first, ...others] = await page.$$eval('svg rect', (bars) => bars.map((bar) => bar.getBBox().height));
  expect(others).toEqual([first / 2]);
  await page.getByText('Show as a table').click();
  expect((await page.locator('details td').allInnerTexts()).join('')).toBe('2000001000000');
  await follow(page, '2 Expiring in 4 weeks');
  expect(await rowNames(page)).toEqual(['cafe', 'soon']);
});

test("the overview gives each CA's CRL, and warns when one cannot be signed", async () => {
  const service = await newService();
  const { ca } = service;
  const { nextUpdate } = await ca.crl();
  const page = await visit(service, { token: service.admin });
  const card = page.locator('section', { has: page.getByRole('heading', { name: 'Test Issuing CA 1' }) });
  expect(await card.innerText()).toContain(`Current until ${nextUpdate.toISOString().slice(0, 10)}`);
  expect(await page.locator('.notice').count()).toBe(0);

  const { keyFile } = (await ca.issuers()).at(-1);
  await ca.rotate();
  rmSync(keyFile);
  await page.reload();
  expect(await textOf(page, '.notice')).toMatch(/The CRL of CN=Test Issuing CA 1 .* the key is away/);
  expect(await card.innerText()).toMatch(/Retired.*Needs the key/s);
});

test('an issuer sees its grant and its own certificates, and no others', async () => {
  const service = await withRecords();
  const token = await service.tokenFor('issuer', { families: ['*'], names: ['*.example.com'] });
  const page = await visit(service, { token });
  expect(await textOf(page)).toMatch(/Families\s+ssl\s+vpn\s+Names\s+\*\.example\.com/);
  expect([await rowNames(page), await page.locator('.counts, svg').count()]).toEqual([
    ['www.example.com'],
    0,
  ]);
  expect((await page.goto('/ca/pages/certificates?q=cafe')).status()).toBe(200);
  expect(await rowNames(page)).toEqual([]);
  expect((await page.goto('/ca/pages/certificates/CAFE')).status()).toBe(403);
});

test('the list finds by name, serial number, family, status and expiry', async () => {
  const service = await withRecords();
  const page = await visit(service, { token: service.admin });
  const searches = [
    [{ q: ' WWW.example.com ' }, ['www.example.com']],
    [
      {
        q: serialOf(service.www)
          .toLowerCase()
          .replace(/..(?!$)/g, '$&:'),
      },
      ['www.example.com'],
    ],
    [{ q: 'cafe' }, ['soon', 'cafe']],
    [{ q: 'cafe', status: 'revoked' }, []],
    [{ q: 'example' }, []],
    [{ family: 'ssl' }, ['www.example.org', 'www.example.com']],
    [{ status: 'expired' }, ['old']],
    [{ weeks: '1' }, ['gone', 'cafe', 'soon']],
    [{ weeks: '13', status: 'valid', family: 'vpn' }, ['later', 'cafe', 'soon']],
  ];
  for (const [{ q = '', ...choices }, names] of searches) {
    await page.goto('/ca/pages/certificates');
    await page.getByLabel('Name or serial number').fill(q);
    for (const [name, value] of Object.entries(choices)) await page.selectOption(`[name=${name}]`, value);
    await press(page, 'Search');
    expect(await rowNames(page), page.url()).toEqual(names);
  }
  for (const query of ['status=constructor', 'weeks=1e9', 'after=x', 'q=a&q=b'])
    expect((await page.goto(`/ca/pages/certificates?${query}`)).status(), query).toBe(400);
});

test('the list and the audit log are paged, and the filters go along', async () => {
  const service = await newService();
  const hosts = Array.from({ length: 60 }, (_, index) => `h${index}.example.com`);
  await service.ca.certify(
    'ssl',
    hosts.map((host) => server(host)),
  );
  const page = await visit(service, { token: service.admin });
  await page.goto('/ca/pages/certificates?family=ssl');
  const first = await rowNames(page);
  await follow(page, 'Next page');
  expect([first.length, [...first, ...(await rowNames(page))].sort()]).toEqual([50, hosts.sort()]);
  expect(await page.locator('[rel=next]').count()).toBe(0);
  await follow(page, 'First page');
  expect(await rowNames(page)).toEqual(first);

  await follow(page, 'Audit');
  expect(await textOf(page, 'tbody tr:first-child')).toContain('h59.example.com');
  await follow(page, 'Next page');
  expect(await textOf(page, 'tbody tr:last-child')).toContain('init');
  await loading(page, () => page.locator('tr', { hasText: 'h0.example.com' }).getByRole('link').click());
  expect(await textOf(page, 'h1')).toBe('h0.example.com Valid');
});

test("a certificate's page has the chain that issued it, its history and its PEM", async () => {
  const service = await withRecords();
  const { certificate, chain } = service.www;
  await service.ca.rotate();
  await service.ca.revokeSerial(certificate.serialNumber, { actor: 'bob' });
  const page = await visit(service, { token: service.admin });
  await page.goto(`/ca/pages/certificates/${certificate.serialNumber}`);
  expect(await page.locator('.chain strong').allInnerTexts()).toEqual([
    'Test Root CA',
    'Test Issuing CA 1',
    'www.example.com',
  ]);
  expect(await textOf(page, 'tbody')).toMatch(/revoke\s+bob.*issue/s);
  expect(await page.locator('pre').textContent()).toBe(certificate.pem);
  const { name, bytes } = await downloading(page, () => page.getByText('Download PEM').click());
  expect([name, String(bytes)]).toEqual([
    'www.example.com.pem',
    [certificate, ...chain].map(({ pem }) => pem).join(''),
  ]);

  await page.goto('/ca/pages/certificates/03');
  expect(await textOf(page)).toContain('Imported from an index');
  for (const [path, status] of [
    ['03/download', 404],
    ['99', 404],
    ['nonsense', 400],
  ])
    expect((await page.goto(`/ca/pages/certificates/${path}`)).status()).toBe(status);
});
