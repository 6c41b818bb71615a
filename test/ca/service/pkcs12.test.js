import { createPrivateKey, X509Certificate } from 'node:crypto';
import { defineFamily, defineTemplate } from 'certpath/ca';
import { expect, onTestFinished, test, vi } from 'vitest';
import { addon } from '../../../src/native/addon.ts';
import { fileOf, opensslOutput, serialOf, server } from '../world.js';
import { newService } from './world.js';

const people = defineFamily({
  name: 'people',
  revocationKeys: ['name'],
  templates: [
    defineTemplate({
      name: 'Person',
      fields: { name: { kind: 'text', required: true } },
      subject: { CN: '{name}' },
      extendedKeyUsage: ['clientAuth'],
    }),
  ],
});

const asPkcs12 = ({ call, admin }, family, request, passphrase = 'pw') =>
  call(`/ca/template/${family}/certify`, {
    token: admin,
    form: { ...request, _format: 'pkcs12', _passphrase: passphrase },
  });

test('a name and a passphrase beyond the Basic Multilingual Plane give PKCS#12 that openssl opens', async () => {
  const world = await newService({ open: { families: [people] } });
  for (const name of ['𠮷田', '😀']) {
    const { status, bytes } = await asPkcs12(world, 'people', { template: 'Person', name }, name);
    expect(status).toBe(200);
    const opened = opensslOutput(['pkcs12', '-in', fileOf(bytes), '-nodes', '-passin', `pass:${name}`]);
    const leaf = new X509Certificate(opened);
    expect(leaf.subject).toBe(`CN=${name}`);
    expect(leaf.checkPrivateKey(createPrivateKey(opened))).toBe(true);
  }
});

test('nothing is issued or superseded when libcrypto cannot make the PKCS#12 file', async () => {
  const world = await newService();
  const [old] = await world.ca.certify('ssl', [server('a.test')]);
  const broken = vi.spyOn(addon, 'makePkcs12Async').mockImplementation(() => {
    throw new Error('No provider has PKCS12KDF.');
  });
  onTestFinished(() => broken.mockRestore());
  expect((await asPkcs12(world, 'ssl', server('a.test'))).status).toBe(500);
  const { items } = await world.ca.search({ name: 'a.test' });
  expect(items).toMatchObject([{ serialNumber: serialOf(old), status: 'valid' }]);
});
