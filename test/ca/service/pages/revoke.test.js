import { expect, test, vi } from 'vitest';
import { client, serialOf, server } from '../../world.js';
import { newService } from '../world.js';
import { withDevices } from './devices.js';
import { button, follow, press, rowNames, textOf, visit } from './visitor.js';

const REVOKE = '/ca/template/ssl/revoke';
const PREVIEW = '/ca/template/ssl/revokeForm?type=role&data=billing';
const revokedIn = async (ca) => (await ca.search({ status: 'revoked' })).items;

async function withBilling() {
  const service = await newService();
  const requests = ['a', 'b'].map((host) => client('billing', { dns: `${host}.example.com` }));
  const issued = await service.ca.certify('ssl', [...requests, server('www.example.com')]);
  return { ...service, issued };
}

test('the form shows what will be revoked, and revokes it only on confirmation', async () => {
  const service = await withBilling();
  const page = await visit(service, { token: service.admin });
  await page.goto('/ca/template/ssl/view_operations');
  await follow(page, 'Revoke in ssl');
  await page.getByLabel('Find by').selectOption('role');
  await page.getByLabel('Value').fill('Billing');
  await press(page, 'Show what will be revoked');
  expect((await rowNames(page)).sort()).toEqual(['a.example.com', 'b.example.com']);
  expect(await revokedIn(service.ca)).toEqual([]);

  await page.getByLabel('Reason').selectOption('Key compromise');
  expect(await press(page, 'Revoke 2 certificates')).toBe(200);
  expect(await textOf(page, 'h1')).toBe('Revoked 2 certificates');
  expect((await rowNames(page)).sort()).toEqual(['a.example.com', 'b.example.com']);
  expect((await revokedIn(service.ca)).map(({ reason }) => reason)).toEqual([
    'keyCompromise',
    'keyCompromise',
  ]);

  await page.goto(PREVIEW);
  expect(await textOf(page)).toContain('There is nothing to revoke');
});

test.each(['after the preview', 'while the confirmation is served'])(
  'a certificate issued %s is shown before it can be revoked',
  async (when) => {
    const service = await withBilling();
    const { ca } = service;
    const page = await visit(service, { token: service.admin });
    await page.goto(PREVIEW);
    const issueAnother = () => ca.certify('ssl', [client('billing', { dns: 'c.example.com' })]);
    if (when === 'after the preview') await issueAnother();
    else {
      const revoke = ca.revoke.bind(ca);
      vi.spyOn(ca, 'revoke').mockImplementationOnce((...args) => revoke(...args).finally(issueAnother));
    }
    await page.getByLabel('Reason').selectOption('Superseded');
    expect(await press(page, 'Revoke 2 certificates')).toBe(409);
    expect(await revokedIn(ca)).toEqual([]);
    expect(await rowNames(page)).toContain('c.example.com');
    await press(page, 'Revoke 3 certificates');
    expect((await revokedIn(ca)).map(({ reason }) => reason)).toEqual(Array(3).fill('superseded'));
  },
);

test('a bad value is marked and kept', async () => {
  const service = await newService();
  const page = await visit(service, { token: service.admin });
  await page.goto('/ca/template/ssl/revokeForm');
  await page.getByLabel('Value').fill('a_b.example');
  expect(await press(page, 'Show what will be revoked')).toBe(400);
  expect(await page.locator('[aria-invalid=true]').inputValue()).toBe('a_b.example');
});

test("a certificate's page revokes it alone, after a confirmation", async () => {
  const service = await withBilling();
  const page = await visit(service, { token: service.admin });
  await page.goto(`/ca/pages/certificates/${serialOf(service.issued[0])}`);
  await follow(page, 'Revoke…');
  expect(await revokedIn(service.ca)).toEqual([]);
  await page.getByLabel('Reason').selectOption('Affiliation changed');
  await press(page, 'Revoke this certificate');
  expect(await textOf(page, '.notice')).toMatch(/^Revoked at .* Reason: Affiliation changed\.$/);
  expect(await revokedIn(service.ca)).toMatchObject([{ serialNumber: serialOf(service.issued[0]) }]);
  await page.goto(`${page.url()}/revoke`);
  expect(await button(page, 'Revoke this certificate').count()).toBe(0);
});

test("a post with only type and data revokes at once, in a user's family too", async () => {
  const { ca, call, admin } = await newService(withDevices);
  const [sensor] = await ca.certify('devices', [
    { template: 'Sensor', dns: 'a.iot.example.com', site: 'north' },
  ]);
  const post = () =>
    call('/ca/template/devices/revoke', { token: admin, form: { type: 'site', data: 'north' } });
  expect(await post()).toMatchObject({ status: 200, text: expect.stringContaining(serialOf(sensor)) });
  expect(await revokedIn(ca)).toMatchObject([{ serialNumber: serialOf(sensor), reason: 'unspecified' }]);
  expect(await post()).toMatchObject({ status: 200, text: expect.stringContaining('Nothing was revoked') });
});

test('a GET, and a post that is not exactly right, revoke nothing', async () => {
  const { ca, call, admin, issued } = await withBilling();
  const good = 'type=role&data=billing';
  const refused = [
    ['data=billing', 400, 'type'],
    ['type=role&data=+', 400, 'data'],
    ['type=email&data=a@example.com', 400, 'type'],
    [`${good}&data=other`, 400, 'data'],
    [`${good}&dryRun=true`, 400, 'dryRun'],
    [`${good}&reason=certificateHold`, 400, 'reason'],
    [`${good}&_shown=`, 409, undefined],
  ];
  for (const [form, status, field] of refused) {
    const { json } = await call(REVOKE, { token: admin, form });
    expect([json.status, json.field], form).toEqual([status, field]);
  }
  const bySerial = `/ca/pages/certificates/${serialOf(issued[0])}/revoke`;
  expect((await call(bySerial, { token: admin, form: 'dryRun=true' })).status).toBe(400);
  expect((await call(`${REVOKE}?${good}`, { token: admin })).status).toBe(405);
  expect(await revokedIn(ca)).toEqual([]);
});

test("a superseded certificate's page records its compromise, after showing the renewal that goes with it", async () => {
  const service = await withBilling();
  const old = serialOf(service.issued[2]);
  const renewal = serialOf(await service.ca.renew(old));
  const page = await visit(service, { token: service.admin });
  await page.goto(`/ca/pages/certificates/${old}`);
  await follow(page, 'Report key compromise…');
  expect(await textOf(page)).toContain(renewal);
  await press(page, 'Record the compromise');
  expect(await textOf(page, '.notice')).toMatch(/Reason: Key compromise\.$/);
  expect(await service.ca.get(renewal)).toMatchObject({ reason: 'keyCompromise' });
});

test('the form shows what a compromise adds before it revokes that, and the match that stays valid', async () => {
  const service = await withBilling();
  const { ca, issued } = service;
  await ca.renew(serialOf(issued[2]));
  const [tunnel] = await ca.certify('vpn', [{ template: 'OpenVPNServer', dns: 'www.example.com' }]);
  const page = await visit(service, { token: service.admin });
  await page.goto('/ca/template/ssl/revokeForm?type=name&data=www.example.com');
  await page.getByLabel('Reason').selectOption('Key compromise');
  expect(await press(page, 'Revoke 1 certificate')).toBe(409);
  expect(await press(page, 'Revoke 2 certificates')).toBe(200);
  expect(await textOf(page)).toMatch(
    new RegExp(`1 certificate with this name stays valid.*${serialOf(tunnel)}`, 's'),
  );
  expect(await revokedIn(ca)).toMatchObject(Array(2).fill({ reason: 'keyCompromise' }));
});
