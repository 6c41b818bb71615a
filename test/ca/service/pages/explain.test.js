import { createPrivateKey } from 'node:crypto';
import { expect, test } from 'vitest';
import { leaf, root } from '../../../pki/index.js';
import { opensslOutput, serialOf, server } from '../../world.js';
import { newService } from '../world.js';
import { press, textOf, visit } from './visitor.js';

test('a pasted chain is accepted, or each of its problems is explained', async () => {
  const service = await newService();
  const [issued] = await service.ca.certify('ssl', [server('www.example.com')]);
  const page = await visit(service, { token: await service.tokenFor('auditor') });
  await page.goto('/ca/pages/explain');
  await page.getByLabel('Certificates').fill(issued.certificate.pem);
  await press(page, 'Explain');
  expect(await textOf(page, '.notice')).toMatch(/^Accepted.*Test Root CA/s);

  await service.ca.revokeSerial(serialOf(issued));
  await page.getByLabel('Purpose').selectOption('TLS client');
  await page.getByLabel('Host name').fill('api.example.com');
  await press(page, 'Explain');
  expect(await textOf(page, '.notice')).toMatch(/^Rejected/);
  const names = await page.locator('.problems .hint code').allInnerTexts();
  expect(names.sort()).toEqual(['CERT_REVOKED', 'HOSTNAME_MISMATCH', 'INVALID_PURPOSE']);

  await page.getByLabel('Certificates').fill(leaf(root({ subject: 'Elsewhere' })).pem);
  await press(page, 'Explain');
  expect(await textOf(page, '.chain li:first-child')).toContain('Elsewhere missing');

  await page.getByLabel('Certificates').fill('\nnot a </textarea> chain');
  expect(await press(page, 'Explain')).toBe(400);
  expect(await page.locator('[aria-invalid=true]').inputValue()).toBe('\nnot a </textarea> chain');
});

test('a private key is never sent back, in whatever form or field it was pasted', async () => {
  const { ca, call, admin } = await newService();
  const [{ certificate, privateKey }] = await ca.certify('ssl', [server('www.example.com')]);
  const key = createPrivateKey(privateKey);
  const body = privateKey.replace(/-----.*\n/g, '');
  const spellings = [
    privateKey,
    key.export({ type: 'sec1', format: 'pem' }),
    body,
    `-----BEGIN CERTIFICATE-----\n${body}-----END CERTIFICATE-----\n`,
    Buffer.from(privateKey).toString('base64'),
    JSON.stringify(key.export({ format: 'jwk' })),
    opensslOutput(['pkey', '-text', '-noout'], { input: privateKey }),
  ];
  for (const secret of spellings) {
    const pieces = secret.replace(/-----.*\n/g, '').match(/[\w+/:-]{32}/g);
    const forms = [secret, certificate.pem + secret, `${secret}\n${certificate.pem}`].map((chain) => ({
      chain,
    }));
    for (const form of [...forms, { chain: certificate.pem, hostname: secret }]) {
      const { status, text } = await call('/ca/pages/explain', {
        token: admin,
        form,
        headers: { accept: 'text/html' },
      });
      expect(status).toBeLessThan(500);
      expect(text).toContain('seems to hold a private key');
      // The public key is in the certificate too.
      for (const piece of pieces.filter((one) => !certificate.pem.includes(one)))
        expect(text).not.toContain(piece);
      expect(text.includes(certificate.pem.trim())).toBe(form.chain !== secret);
    }
  }
});
