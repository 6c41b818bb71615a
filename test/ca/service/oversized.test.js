import { defineFamily, defineTemplate } from 'certpath/ca';
import { expect, test } from 'vitest';
import { newService } from './world.js';

test("a certificate too large to verify is the request's fault, and nothing is issued", async () => {
  const uris = { kind: 'uri', several: true };
  const template = { name: 'Wide', fields: { a: uris, b: uris }, extendedKeyUsage: ['clientAuth'] };
  const wide = defineFamily({ name: 'wide', revocationKeys: ['a'], templates: [defineTemplate(template)] });
  const { call, admin: token, ca } = await newService({ open: { families: [wide] } });
  const many = (host) => Array.from({ length: 70 }, (_, n) => `https://${host}.test/${n}`.padEnd(2000, 'x'));
  const requests = [
    { template: 'Wide', a: 'https://a.test/' },
    { template: 'Wide', a: many('a'), b: many('b') },
  ];
  expect((await call('/ca/template/wide/certifyJSON', { token, json: { requests } })).json).toMatchObject({
    status: 400,
    index: 1,
    detail: expect.stringContaining('the limit is 262144'),
  });
  expect((await ca.search({ family: 'wide' })).items).toEqual([]);
});
