import { createPrivateKey, X509Certificate } from 'node:crypto';
import { describe, expect, test } from 'vitest';
import { newService } from './world.js';

function multipart(fields) {
  const data = new FormData();
  for (const [name, value] of fields) data.append(name, value);
  return data;
}

async function post({ call, admin: token }, form) {
  const encoded = new Response(form);
  const headers = { 'content-type': encoded.headers.get('content-type') };
  return call('/ca/template/ssl/certify', { token, headers, body: Buffer.from(await encoded.arrayBuffer()) });
}

const REQUEST = [
  ['template', 'SSLServer'],
  ['dns', 'www.example.com'],
];
/** Empty values count as left out, so the request stays a good one. */
const paddedTo = (count) => [...REQUEST, ...Array(count - REQUEST.length).fill(['dns', ''])];

describe.each([
  ['URL-encoded', (fields) => new URLSearchParams(fields)],
  ['multipart', multipart],
])('a %s form', (_, encode) => {
  test('may have 1,000 fields, and no more', async () => {
    const world = await newService();
    expect((await post(world, encode(paddedTo(1001)))).json).toMatchObject({
      status: 413,
      detail: 'The form has more than 1000 fields.',
    });
    expect((await world.ca.search({ family: 'ssl' })).items).toEqual([]);

    const { status, text } = await post(world, encode(paddedTo(1000)));
    expect(status).toBe(200);
    const certificate = new X509Certificate(text);
    expect(certificate.subjectAltName).toBe('DNS:www.example.com');
    expect(certificate.checkPrivateKey(createPrivateKey(text))).toBe(true);
  });
});

test('an empty piece between two & is no field', async () => {
  const { call, admin: token } = await newService();
  const headers = { 'content-type': 'application/x-www-form-urlencoded' };
  const body = `&&${new URLSearchParams(paddedTo(1000))}&`;
  expect((await call('/ca/template/ssl/certify', { token, headers, body })).status).toBe(200);
});

test('a second type in the header does not get a form past the count', async () => {
  const { call, admin: token, ca } = await newService();
  const body = String(new URLSearchParams(paddedTo(1001)));
  for (const parameter of ['boundary=x', 'boundary="x"', 'boundary="x\\""', 'boundary=x; a=b', '']) {
    const headers = {
      'content-type': `multipart/form-data; ${parameter}, application/x-www-form-urlencoded`,
    };
    expect((await call('/ca/template/ssl/certify', { token, headers, body })).json, parameter).toMatchObject({
      status: 400,
      code: 'MALFORMED_BODY',
    });
  }
  expect((await ca.search({ family: 'ssl' })).items).toEqual([]);
});

test('an uploaded file is a field, and must be UTF-8', async () => {
  const world = await newService();
  const withFile = (bytes) => multipart([REQUEST[0], ['dns', new Blob([bytes])]]);
  const { text } = await post(world, withFile('file.example.com\n'));
  expect(new X509Certificate(text).subjectAltName).toBe('DNS:file.example.com');
  expect((await post(world, withFile(Buffer.from('caf\xe9.example.com', 'latin1')))).json).toMatchObject({
    status: 400,
    code: 'MALFORMED_BODY',
    field: 'dns',
  });
});
