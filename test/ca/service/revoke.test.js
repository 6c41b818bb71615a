import { expect, test } from 'vitest';
import { generateKey } from '../../pki/index.js';
import { client, fileOf, opensslOutput, serialOf, serialsOf } from '../world.js';
import { newService } from './world.js';

const REVOKE = '/ca/template/ssl/revokeJSON';

test('an issuer revokes its own by name, and learns only how many matches are beyond its grant', async () => {
  const { ca, call, admin, tokenFor } = await newService();
  const token = await tokenFor('issuer', { families: ['ssl'], names: ['bob'] });
  const notAfter = new Date(Date.now() + 86_400_000);
  await ca.importRecords([{ serialNumber: '0A', notAfter, names: [['cn', 'bob']] }], { family: 'ssl' });
  const [own] = await ca.certify('ssl', [client('a', { dns: 'bob' }), client('b', { dns: 'secret.test' })]);
  const [tunnel] = await ca.certify('vpn', [{ template: 'OpenVPNServer', dns: 'bob' }]);

  const { json } = await call(REVOKE, { token, json: { dns: 'bob' } });
  expect([serialsOf(json.revoked), json.remaining]).toEqual([
    [serialOf(own)],
    { count: 2, certificates: [] },
  ]);
  expect((await call(REVOKE, { token, json: { name: 'BOB' } })).json.remaining.count).toBe(2);
  const page = await call('/ca/template/ssl/revoke', { token, form: { type: 'dns', data: 'bob' } });
  expect(page.text).toContain('Your grant does not cover 2 of them');
  expect(page.text).not.toContain(serialOf(tunnel));
  for (const probe of [{ name: 'secret.test' }, { role: 'secret.test' }])
    expect((await call(REVOKE, { token, json: probe })).json).toEqual({ revoked: [], dryRun: false });

  expect((await call(REVOKE, { token: admin, json: { dns: 'bob' } })).json).toMatchObject({
    revoked: [{ serialNumber: '0A' }],
    remaining: { count: 1, certificates: [{ serialNumber: serialOf(tunnel) }] },
  });
});

test("an issuer cannot have another's key barred by certifying it, and nobody certifies a barred key", async () => {
  const { ca, call, admin, tokenFor } = await newService();
  const token = await tokenFor('issuer', { families: ['ssl'], names: ['mine.test'] });
  const csr = opensslOutput(['req', '-new', '-key', fileOf(generateKey('p256').keyPem), '-subj', '/CN=a']);
  const [victim, holder] = await ca.certify('ssl', [client('a', { dns: 'other.test', csr }), client('b')]);
  const certify = () =>
    call('/ca/template/ssl/certifyJSON', {
      token,
      json: { requests: [client('a', { dns: 'mine.test', csr })] },
    });
  const path = `/ca/certificates/${(await certify()).json.serialNumbers[0]}/revoke`;
  const json = { reason: 'keyCompromise' };
  expect((await call(path, { token, json })).json).toMatchObject({
    status: 403,
    code: 'REVOCATION_FORBIDDEN',
  });
  expect((await ca.get(serialOf(victim))).status).toBe('valid');

  expect((await call(path, { token: admin, json })).json.revoked).toHaveLength(2);
  for (const answer of [await certify(), await call('/ca/renew', { holder, json: { csr } })])
    expect(answer.json).toMatchObject({ status: 400, code: 'KEY_COMPROMISED', field: 'csr' });
});
