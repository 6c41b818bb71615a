import { createPrivateKey, X509Certificate } from 'node:crypto';
import { readFileSync, rmSync } from 'node:fs';
import { Validator } from '@seriousme/openapi-schema-validator';
import Ajv from 'ajv/dist/2020.js';
import { Certificate } from 'certpath';
import { defineFamily, defineTemplate } from 'certpath/ca';
import { describe, expect, test } from 'vitest';
import {
  client,
  fileOf,
  newCa,
  open,
  opensslOutput,
  serialOf,
  server,
  travel,
  verifyErrors,
} from '../world.js';
import { newService } from './world.js';

const CERTIFY = '/ca/template/ssl/certifyJSON';
const REVOKE = '/ca/template/ssl/revokeJSON';

const devices = defineFamily({
  name: 'devices',
  revocationKeys: ['asset', 'reason'],
  templates: [
    defineTemplate({
      name: 'Device',
      fields: {
        asset: { kind: 'text', required: true },
        site: { kind: 'text', choices: ['north', 'south'], several: true },
        reason: { kind: 'text' },
        size: { kind: 'text', choices: ['small'] },
      },
      subject: { CN: '{asset}', OU: '{site}' },
      extendedKeyUsage: ['clientAuth'],
    }),
  ],
});

async function asAdmin(options) {
  const world = await newService({ open: { families: [devices] }, ...options });
  return { ...world, ask: (path, json, more) => world.call(path, { token: world.admin, json, ...more }) };
}

function newCsr() {
  const key = fileOf('');
  const args = 'req -new -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=evil.test -keyout';
  const csr = /-----BEGIN CERTIFICATE REQUEST.*REQUEST-----/s.exec(
    opensslOutput([...args.split(' '), key]),
  )[0];
  return { csr, publicKey: opensslOutput(['pkey', '-pubout', '-in', key]) };
}

describe('certifyJSON', () => {
  test('gives each certificate with its key, in order, and no key for a CSR', async () => {
    const { ask, root } = await asAdmin();
    const { csr, publicKey } = newCsr();
    const requests = [
      server('a.test'),
      client('backup', { csr }),
      client('web', { dns: 'c.test', csr: null }),
    ];
    const { status, json, headers } = await ask(CERTIFY, { requests });
    expect([status, headers['cache-control']]).toEqual([200, 'no-store']);
    const made = json.keys.map(([pem]) => new X509Certificate(pem));
    expect(made.map(({ subject }) => subject)).toEqual(['CN=a.test', 'OU=backup', 'OU=web\nCN=c.test']);
    expect(made.map(({ serialNumber }) => serialNumber)).toEqual(json.serialNumbers);
    expect(made[0].checkPrivateKey(createPrivateKey(json.keys[0][1]))).toBe(true);
    expect(json.keys[1][1]).toBe(null);
    expect(made[1].publicKey.export({ type: 'spki', format: 'pem' })).toBe(publicKey);
    expect(json.chain.at(-1)).toBe(root);
    const issued = { certificate: new Certificate(json.keys[0][0]), chain: Certificate.allFrom(json.chain) };
    expect(verifyErrors(issued, { purpose: 'sslserver' })).toEqual([]);
    expect((await ask(CERTIFY, { requests: [server('A.test')] })).json.superseded).toEqual([
      json.serialNumbers[0],
    ]);
  });

  test("serves a family of the user's own", async () => {
    const { ask } = await asAdmin();
    const request = { template: 'Device', asset: 'pump 7', site: ['north'], reason: 'trial' };
    const { json } = await ask('/ca/template/devices/certifyJSON', { requests: [request] });
    expect(new X509Certificate(json.keys[0][0]).subject).toBe('CN=pump 7\nOU=north');
    const revoke = '/ca/template/devices/revokeJSON?reason=keyCompromise';
    expect((await ask(revoke, { reason: 'other' })).json.revoked).toEqual([]);
    expect((await ask(revoke, { reason: 'trial' })).json.revoked).toMatchObject([
      { reason: 'keyCompromise' },
    ]);
  });

  test('a full batch of wrong choices gets one suggestion', async () => {
    const { ask } = await asAdmin();
    const request = { template: 'Device', asset: 'pump 7', site: Array(100).fill('nort') };
    const { json } = await ask('/ca/template/devices/certifyJSON', { requests: Array(1000).fill(request) });
    expect(json.detail).toBe('requests[0].site: "nort" is not allowed. Did you mean "north"?');
  });

  test('names the request and the field of each mistake, and issues nothing', async () => {
    const { ask, ca } = await asAdmin();
    const mistakes = [
      [server('not a name'), 'dns', /not a DNS name/],
      [server(7), 'dns', /must be a string, or a list/],
      [server(['a.test', null]), 'dns', /must be a string, or a list/],
      [{ template: 'SSLServer' }, 'dns', /It is required/],
      [{ template: 'SSLServer', dsn: 'b.test' }, 'dsn', /Did you mean "dns"/],
      [{ template: 'SSLserver', dns: 'b.test' }, 'template', /Did you mean "SSLServer"/],
      [{ template: 'OpenVPNServer', dns: 'b.test' }, 'template', /not a template of ssl/],
      [{ dns: 'b.test' }, 'template', /It is required/],
      [{ template: 'SSLClient' }, 'role', /at least one/],
      [client('a\nb'), 'role', /U\+000A/],
      [server('b.test', { csr: 'junk' }), 'csr', /csr/],
      [server('b.test', { csr: { data: 'junk' } }), 'csr', /must be a string/],
      [server('good.test'), 'dns', /collides with requests\[0\]/],
      [
        JSON.parse('{"template":"SSLServer","dns":"b.test","__proto__":{"role":"x"}}'),
        '__proto__',
        /no such field/,
      ],
      ['b.test', undefined, /must be an object/],
    ];
    for (const [request, field, detail] of mistakes) {
      const { status, headers, json } = await ask(CERTIFY, { requests: [server('good.test'), request] });
      expect({ status, type: headers['content-type'], field, ...json }).toEqual({
        status: 400,
        type: 'about:blank',
        title: 'Bad Request',
        code: 'INVALID_REQUEST',
        index: 1,
        field,
        detail: expect.stringMatching(detail),
      });
      expect([json.field, headers['content-type']]).toEqual([field, 'application/problem+json']);
      expect(json.detail).toMatch(/^requests\[1\]/);
    }
    expect((await ca.search({ family: 'ssl' })).items).toEqual([]);
  });

  test('refuses a body that is not the JSON it takes', async () => {
    const { ask } = await asAdmin();
    const typed = (type, more) => ({ 'content-type': type, ...more });
    const good = JSON.stringify({ requests: [client('é')] });
    const cases = [
      ['{"requests": [', typed('application/json'), 400, /not JSON/],
      ['[]', typed('application/json'), 400, /must be an object/],
      ['{}', typed('application/json'), 400, /requests: It is required/],
      ['{"requests":[]}', typed('application/json'), 400, /requests: It is empty/],
      ['{"request":[]}', typed('application/json'), 400, /Did you mean "requests"/],
      ['['.repeat(500_000), typed('application/json'), 400, /not JSON/],
      [Buffer.from(good, 'latin1'), typed('application/json'), 400, /not UTF-8/],
      [good, typed('text/plain'), 415, /must be application\/json/],
      [good, {}, 415, /must be application\/json/],
      [good, typed('application/json', { 'content-encoding': 'gzip' }), 415, /compressed/],
    ];
    for (const [body, headers, status, detail] of cases)
      expect((await ask(CERTIFY, undefined, { body, headers })).json).toMatchObject({
        status,
        detail: expect.stringMatching(detail),
      });
    for (const encoding of ['utf8', 'utf16le']) {
      const body = Buffer.from(`\ufeff${good}`, encoding);
      const { json } = await ask(CERTIFY, undefined, {
        body,
        headers: typed('Application/JSON; charset=utf-8'),
      });
      expect(new X509Certificate(json.keys[0][0]).subject).toBe('OU=é');
    }
  });
});

describe('revoking', () => {
  test("revokes a name in all of the family's templates, after a dry run that changes nothing", async () => {
    const { ask, ca } = await asAdmin();
    const issued = await ca.certify('ssl', [
      server('a.test'),
      client('x', { dns: 'a.test' }),
      server('b.test'),
    ]);
    const serials = ({ json }) => json.revoked.map(({ serialNumber, status }) => [serialNumber, status]);
    const [first, second] = issued.map(serialOf);
    for (const dry of [
      await ask(REVOKE, { dns: 'a.test', dryRun: true }),
      await ask(`${REVOKE}?dryRun=true`, { dns: 'a.test' }),
    ])
      expect([dry.json.dryRun, ...serials(dry)]).toEqual([true, [first, 'valid'], [second, 'valid']]);
    const done = await ask(REVOKE, { dns: 'A.TEST.', reason: 'keyCompromise' });
    expect(serials(done)).toEqual([
      [first, 'revoked'],
      [second, 'revoked'],
    ]);
    expect((await ca.get(first)).reason).toBe('keyCompromise');
    expect((await ask(REVOKE, { dns: 'a.test' })).json).toEqual({ revoked: [], dryRun: false });
    expect((await ca.get(serialOf(issued[2]))).status).toBe('valid');
  });

  test('revokes nothing when it is unsure what was meant', async () => {
    const { ask, ca } = await asAdmin();
    const [issued] = await ca.certify('ssl', [server('a.test')]);
    const bySerial = `/ca/certificates/${serialOf(issued)}/revoke`;
    const cases = [
      [REVOKE, {}, undefined],
      [REVOKE, { dns: 'a.test', role: null }, 'role'],
      [REVOKE, { dns: 'a.test', email: 'a@a.test' }, 'email'],
      [REVOKE, { dns: 'not a name' }, 'dns'],
      [REVOKE, { dns: 'a.test', dryrun: true }, 'dryrun'],
      [REVOKE, { dns: 'a.test', reason: 'certificateHold' }, 'reason'],
      [`${REVOKE}?dryRun=false`, { dns: 'a.test', dryRun: true }, 'dryRun'],
      [`${bySerial}?dryrun=true`, {}, 'dryrun'],
      [bySerial, { dryRun: 'yes' }, 'dryRun'],
    ];
    for (const [path, body, field] of cases) {
      const { status, json } = await ask(path, body);
      expect([path, body, status, json.field]).toEqual([path, body, 400, field]);
    }
    expect((await ca.get(serialOf(issued))).status).toBe('valid');
  });

  test('revokes by serial number, once, with or without a body', async () => {
    const { ask, ca } = await asAdmin();
    const [issued] = await ca.certify('ssl', [server('a.test')]);
    const path = `/ca/certificates/${serialOf(issued).toLowerCase()}/revoke`;
    expect((await ask(path, undefined, { method: 'POST' })).json.revoked).toMatchObject([
      { status: 'revoked' },
    ]);
    expect((await ask(path, {})).json.revoked).toEqual([]);
    expect((await ask('/ca/certificates/0BAD/revoke', {})).status).toBe(404);
    expect((await ask('/ca/certificates/xyz/revoke', {})).status).toBe(400);
  });
});

describe('reading', () => {
  test('lists in pages, searches, and shows a certificate with its chain', async () => {
    const { ask, ca } = await asAdmin();
    const issued = await ca.certify(
      'ssl',
      ['a', 'b', 'c'].map((name) => server(`${name}.test`)),
    );
    const first = (await ask('/ca/certificates?family=ssl&limit=2')).json;
    const second = (await ask(`/ca/certificates?family=ssl&limit=2&after=${first.next}`)).json;
    expect([...first.items, ...second.items].map(({ serialNumber }) => serialNumber)).toEqual(
      issued.map(serialOf).reverse(),
    );
    expect(second.next).toBe(null);
    expect((await ask('/ca/certificates?name=B.test&status=valid')).json.items).toMatchObject([
      { subject: 'CN=b.test' },
    ]);
    expect((await ask('/ca/certificates?expiresBefore=2020-01-01')).json.items).toEqual([]);
    expect((await ask(`/ca/certificates/${serialOf(issued[0])}`)).json).toMatchObject({
      certificate: issued[0].certificate.pem,
      chain: issued[0].chain.map(({ pem }) => pem),
    });
    const mistakes = [
      'limit=0',
      'limit=x',
      'limit=1001',
      'status=live',
      'nam=a',
      'name=a&name=b',
      'name=%00',
      'after=x',
      'expiresAfter=soon',
    ];
    for (const query of mistakes)
      expect([query, (await ask(`/ca/certificates?${query}`)).json]).toMatchObject([
        query,
        { status: 400, field: query.split('=')[0] },
      ]);
  });

  test('the audit log names the grant that acted', async () => {
    const { ca, call, ask } = await asAdmin();
    const { token, grant } = await ca.createToken({ role: 'admin', name: 'deploy' });
    const { json } = await call(CERTIFY, { token, json: { requests: [server('a.test')] } });
    expect((await ask(`/ca/audit?serialNumber=${json.serialNumbers[0]}`)).json.items).toMatchObject([
      { action: 'issue', actor: `deploy (${grant.id})` },
    ]);
    expect((await ask('/ca/audit?newestFirst=true&limit=2')).json.items.map(({ action }) => action)).toEqual([
      'issue',
      'grant',
    ]);
  });

  test('verifies a pasted chain as openssl does, with the current CRLs', async () => {
    const { ask, ca } = await asAdmin();
    const other = await newCa({ name: 'Other' });
    const [good, gone] = await ca.certify('ssl', [server('a.test', { ip: '10.0.0.1' }), server('b.test')]);
    const [foreign] = await other.ca.certify('ssl', [server('a.test')]);
    await ca.revokeSerial(serialOf(gone));
    const codes = async ({ certificate, chain }, more) => {
      const { json } = await ask('/ca/verify', {
        chain: [certificate, ...chain].map(({ pem }) => pem).join(''),
        ...more,
      });
      expect(json.ok).toBe(json.problems.length === 0);
      return json.problems.map(({ code }) => code).slice(0, 1);
    };
    const crls = [await ca.crl(), await ca.crl('root')];
    expect(await codes(gone)).toEqual(verifyErrors(gone, { crls }));
    expect(await codes(good, { purpose: 'sslclient' })).toEqual(verifyErrors(good, { purpose: 'sslclient' }));
    expect(await codes({ ...good, chain: [] }, { hostname: 'a.test' })).toEqual([]);
    expect(await codes(good, { hostname: '10.0.0.1' })).toEqual([]);
    expect(await codes(good, { hostname: 'b.test' })).toEqual([62]);
    expect(await codes(foreign)).toEqual([19]);
    const pastedKey = await ask('/ca/verify', { chain: good.privateKey });
    expect(pastedKey.json).toMatchObject({ status: 400, field: 'chain' });
    expect(pastedKey.text).not.toContain(good.privateKey.split('\n')[1]);
  });

  test('a chain that is PKCS#12, or too long, is the fault of the caller', async () => {
    const { ask, root } = await asAdmin();
    const file = fileOf('');
    opensslOutput(['pkcs12', '-export', '-nokeys', '-in', fileOf(root), '-passout', 'pass:x', '-out', file]);
    for (const [chain, status, detail] of [
      [readFileSync(file, 'base64'), 400, /PKCS#12/],
      [root.repeat(101), 413, /more than 100 certificates/],
      [root.padEnd(300_000), 413, /more than 262144 characters/],
    ]) {
      const expected = { status, field: 'chain', detail: expect.stringMatching(detail) };
      expect((await ask('/ca/verify', { chain })).json).toMatchObject(expected);
    }
    expect((await ask('/ca/verify', { chain: root.repeat(100) })).status).toBe(200);
  });

  test('rejects a chain whose CRL cannot be signed, and so may lack its revocation', async () => {
    const { ask, ca, dir } = await asAdmin();
    // In another authority, so that the service never opens the new key.
    const other = await open(dir);
    const { keyFile } = await other.rotate();
    const [issued] = await other.certify('ssl', [server('a.test')]);
    await ca.revokeSerial(serialOf(issued));
    rmSync(keyFile);
    const { json } = await ask('/ca/verify', { chain: issued.certificate.pem });
    expect(json).toMatchObject({ ok: false, problems: [{ name: 'UNABLE_TO_GET_CRL', depth: 0 }] });
  });

  test('counts requests and certificates for Prometheus', async () => {
    const { ask, ca, call } = await asAdmin();
    await ca.certify('ssl', [server('a.test')]);
    await ca.certify('ssl', [server('a.test')]);
    await call('/ca/certificates/AB');
    await call('/ca/"odd"');
    const crl = await ca.crl();
    travel(3);
    const { text, headers } = await ask('/ca/metrics');
    expect(headers['content-type']).toMatch(/^text\/plain; version=0\.0\.4/);
    const lines = text.trimEnd().split('\n');
    for (const line of lines)
      expect(line).toMatch(/^(# (HELP|TYPE) \w+ .+|\w+(\{(\w+="[^"\\]*",?)+\})? [\d.e-]+)$/);
    expect(lines).toEqual(
      expect.arrayContaining([
        'certpath_http_requests_total{route="/ca/certificates/:serial",status="401"} 1',
        'certpath_http_requests_total{route="unknown",status="404"} 1',
        'certpath_certificates{status="valid"} 1',
        'certpath_certificates{status="revoked"} 1',
        'certpath_certificates_expiring 0',
        `certpath_crl_next_update_timestamp_seconds{issuer="1"} ${crl.nextUpdate.getTime() / 1000}`,
      ]),
    );
  });

  test('answers a wrong route, method or family with a problem document', async () => {
    const { ask } = await asAdmin();
    expect((await ask('/ca/nothing')).json).toMatchObject({ status: 404, code: 'NO_SUCH_ROUTE' });
    expect((await ask('/nothing')).json).toMatchObject({ status: 404, code: 'NO_SUCH_ROUTE' });
    expect(await ask(CERTIFY)).toMatchObject({ status: 405, headers: { allow: 'POST' } });
    expect(await ask('/ca/audit', undefined, { method: 'OPTIONS' })).toMatchObject({
      status: 405,
      headers: { allow: 'GET, HEAD' },
    });
    expect((await ask('/ca/template/sssl/certifyJSON', {})).json).toMatchObject({
      status: 404,
      detail: expect.stringContaining('Did you mean "ssl"'),
    });
    expect((await ask('/ca/template/certpath-service/certifyJSON', {})).status).toBe(404);
    expect((await ask('/ca/certificates/%E0%A4%A')).status).toBe(400);
    expect(
      (await ask('/ca/health', undefined, { headers: { host: 'a b' }, servername: 'localhost' })).json,
    ).toMatchObject({ status: 400 });
  });
});

describe('the OpenAPI document', () => {
  test('is valid, and its schemas agree with what the service takes and gives', async () => {
    const { ask, ca } = await asAdmin();
    const { json: document } = await ask('/ca/openapi.json');
    expect(await new Validator().validate(structuredClone(document))).toEqual({ valid: true });
    const ajv = new Ajv({ strict: false, validateFormats: false });
    const fits = ({ content }, value) => ajv.validate(Object.values(content)[0].schema, value);
    const [issued] = await ca.certify('ssl', [server('z.test')]);
    const device = (more) => ({ requests: [{ template: 'Device', asset: 'pump 7', ...more }] });
    const calls = [
      [CERTIFY, { requests: [server(['a.test']), client('x', { csr: newCsr().csr })] }],
      [CERTIFY, { requests: [{ template: 'SSLServer' }] }],
      [CERTIFY, { requests: [server('a.test', { colour: 'red' })] }],
      ['/ca/template/devices/certifyJSON', device({ site: 'north' })],
      ['/ca/template/devices/certifyJSON', device({ site: ['west'] })],
      ['/ca/template/devices/certifyJSON', device({ size: 'large' })],
      [REVOKE, { dns: 'a.test' }],
      [REVOKE, { dns: ['a.test'] }],
      ['/ca/verify', { chain: issued.certificate.pem, hostname: 'y.test' }],
      ['/ca/certificates/{serial}/revoke', { reason: 'superseded' }],
      ...['certificates', 'certificates/{serial}', 'audit', 'issuers', 'health'].map((path) => [
        `/ca/${path}`,
      ]),
    ];
    const statuses = [];
    for (const [path, body] of calls) {
      const { requestBody, responses } = document.paths[path][body ? 'post' : 'get'];
      const { status, json } = await ask(path.replace('{serial}', serialOf(issued)), body);
      statuses.push(status);
      if (body) expect([path, fits(requestBody, body)]).toEqual([path, status === 200]);
      expect(fits(responses[status] ?? document.components.responses.Problem, json), ajv.errorsText()).toBe(
        true,
      );
    }
    expect(statuses.filter((status) => status === 400)).toHaveLength(5);
  });

  test('shows an issuer only its own families', async () => {
    const { call, tokenFor } = await newService();
    const token = await tokenFor('issuer', { families: ['vpn'], names: ['*'] });
    const { json } = await call('/ca/openapi.json', { token });
    expect(Object.keys(json.paths).filter((path) => path.includes('/template/'))).toEqual([
      '/ca/template/vpn/certifyJSON',
      '/ca/template/vpn/revokeJSON',
    ]);
  });
});
