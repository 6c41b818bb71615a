// What an issuer's families and names allow.
import { defineFamily, defineTemplate } from 'certpath/ca';
import { expect, test } from 'vitest';
import { client, serialOf, server } from '../world.js';
import { newService } from './world.js';

const any = defineFamily({
  name: 'any',
  revocationKeys: ['dns', 'slot'],
  templates: [
    defineTemplate({
      name: 'Any',
      fields: {
        host: { kind: 'dns', several: true },
        ip: { kind: 'ip' },
        email: { kind: 'email' },
        uri: { kind: 'uri' },
        slot: { kind: 'text' },
        code: { kind: 'text', caseSensitive: true },
      },
      subject: { O: 'Example' },
      extendedKeyUsage: ['clientAuth'],
      collision: ['slot'],
    }),
    defineTemplate({
      name: 'Workload',
      fields: { spiffe: { kind: 'spiffe' } },
      extendedKeyUsage: ['clientAuth'],
    }),
  ],
});

async function asIssuer(names, options) {
  const world = await newService({ open: { families: [any] }, ...options });
  const token = await world.tokenFor('issuer', { families: ['ssl', 'any'], names });
  const ask = (path, json) => world.call(path, { token, json });
  return {
    ...world,
    ask,
    certify: (family, ...requests) => ask(`/ca/template/${family}/certifyJSON`, { requests }),
  };
}

test.each([
  [
    'www.a.test',
    'host',
    ['www.a.test', 'WWW.A.test.'],
    ['a.test', 'x.www.a.test', '*.a.test', 'xwww.a.test'],
  ],
  [
    '*.a.test',
    'host',
    ['x.a.test', '*.a.test'],
    ['a.test', 'x.y.a.test', 'xa.test', 'x.a.test.b.test', '*.x.a.test', ['x.a.test', 'b.test']],
  ],
  ['**.a.test', 'host', ['x.a.test', 'x.y.a.test', '*.y.a.test'], ['a.test', 'xa.test', 'x.a.test.b.test']],
  ['*.bücher.test', 'host', ['x.xn--bcher-kva.test'], ['x.bucher.test']],
  ['10.1.0.0/16', 'ip', ['10.1.2.3'], ['10.2.0.1', '::a01:203']],
  ['::/0', 'ip', ['2001:db8::1'], ['10.0.0.1']],
  ['2001:DB8::1', 'ip', ['2001:db8:0::1'], ['2001:db8::2']],
  ['*@a.test', 'email', ['X@A.test'], ['x@b.a.test', 'x@ba.test', 'a.test@b.test']],
  ['Alice@a.test', 'email', ['alice@a.test'], ['malice@a.test']],
  [
    'spiffe://a.test/prod/*',
    'spiffe',
    ['spiffe://a.test/prod/x/y'],
    ['spiffe://a.test/prod', 'spiffe://a.test/production/x'],
  ],
  [
    'https://a.test/*',
    'uri',
    ['https://A.test/x'],
    ['https://a.test.b.test/x', 'https://a.test:8/x', 'https://a.test/..%2Fx'],
  ],
  ['slot:Web', 'slot', ['web', 'WEB'], ['web2']],
  ['code:Web', 'code', ['Web'], ['web']],
  ['dns:*', 'host', ['a.test', 'x.y.b.test'], []],
])('the pattern %s covers its own names and no others', async (pattern, field, covered, others) => {
  const { certify } = await asIssuer([pattern]);
  const template = field === 'spiffe' ? 'Workload' : 'Any';
  const ask = async (value) => [value, (await certify('any', { template, [field]: value })).json];
  for (const value of covered) expect(await ask(value)).toMatchObject([value, { keys: [expect.anything()] }]);
  for (const value of others)
    expect(await ask(value)).toMatchObject([value, { status: 403, index: 0, field }]);
});

test('a pattern for one kind of name allows no other kind, and a certificate needs a covered name', async () => {
  const { certify, ca } = await asIssuer(['*.a.test']);
  expect(
    (await certify('ssl', server('w.a.test'), server('x.a.test', { ip: '10.0.0.1' }))).json,
  ).toMatchObject({ status: 403, index: 1, field: 'ip' });
  expect((await certify('ssl', client('admin'))).json).toMatchObject({ status: 403, index: 0 });
  expect((await certify('vpn', { template: 'OpenVPNServer', dns: 'x.a.test' })).status).toBe(403);
  expect((await ca.search({ family: 'ssl' })).items).toEqual([]);
});

test('an issuer who asks for role "admin" gains nothing, and a pattern can forbid even asking', async () => {
  const { certify, call } = await asIssuer(['*.a.test']);
  const [[cert, key]] = (await certify('ssl', client('admin', { dns: 'x.a.test' }))).json.keys;
  expect((await call('/ca/audit', { cert, key })).json).toMatchObject({ status: 403, code: 'NO_GRANT' });
  for (const names of [
    ['*.a.test', 'role:web'],
    ['*', 'role:web'],
  ]) {
    const limited = await asIssuer(names);
    expect((await limited.certify('ssl', client('admin', { dns: 'x.a.test' }))).json).toMatchObject({
      status: 403,
      field: 'role',
    });
    expect((await limited.certify('ssl', client('web'))).status).toBe(200);
  }
});

test('an issuer cannot revoke outside its names: by name, by a shared key, by serial number or by collision', async () => {
  const { ask, certify, ca } = await asIssuer(['*.a.test']);
  const [own, other, mixed] = await ca.certify('ssl', [
    server('own.a.test', { role: 'web' }),
    server('b.test', { role: 'web' }),
    server(['mixed.a.test', 'c.test']),
  ]);
  const [slotted] = await ca.certify('any', [{ template: 'Any', host: 'b.test', slot: '1' }]);
  const [vpn] = await ca.certify('vpn', [{ template: 'OpenVPNServer', dns: 'own.a.test' }]);
  const refusals = [
    ...[
      { dns: 'b.test' },
      { dns: 'unused.test' },
      { dns: 'mixed.a.test' },
      { role: 'web' },
      { role: 'web', dryRun: true },
    ].map((criteria) => ask('/ca/template/ssl/revokeJSON', criteria)),
    ask('/ca/template/vpn/revokeJSON', { dns: 'own.a.test' }),
    ...[other, mixed, vpn].map((issued) => ask(`/ca/certificates/${serialOf(issued)}/revoke`, {})),
    certify('any', { template: 'Any', host: 'x.a.test', slot: '1' }),
  ];
  expect((await Promise.all(refusals)).map(({ status }) => status)).toEqual(refusals.map(() => 403));
  expect((await ca.search({ status: 'revoked' })).items).toEqual([]);
  expect((await ca.search({ family: 'any' })).items).toMatchObject([{ serialNumber: serialOf(slotted) }]);
  expect((await certify('ssl', server('own.a.test', { role: 'web' }))).json.superseded).toEqual([
    serialOf(own),
  ]);
});

test("an issuer of everything can neither stand in for the service nor revoke the service's certificate", async () => {
  const { call, tokenFor, admin, ca } = await newService({ names: ['ca.a.test', '10.0.0.1'] });
  const token = await tokenFor('issuer', { families: ['*'], names: ['*'] });
  const certify = (token, request) =>
    call('/ca/template/ssl/certifyJSON', { token, json: { requests: [request] } });
  for (const request of [server('CA.a.test'), server('*.a.test'), server('b.test', { ip: '10.0.0.1' })]) {
    expect((await certify(token, request)).json).toMatchObject({
      status: 403,
      detail: expect.stringContaining('service itself'),
    });
    expect((await certify(admin, request)).status).toBe(200);
  }
  expect((await certify(token, server('other.a.test'))).status).toBe(200);
  const [{ serialNumber }] = (await ca.search({ family: 'certpath-service' })).items;
  expect((await call(`/ca/certificates/${serialNumber}/revoke`, { token, json: {} })).status).toBe(403);
});

test('a wildcard among the names of the service keeps every host under it from issuers', async () => {
  const { certify } = await asIssuer(['*'], { names: ['*.ca.test'] });
  const statuses = [];
  for (const name of ['x.ca.test', '*.ca.test', 'ca.test', 'x.y.ca.test'])
    statuses.push((await certify('ssl', server(name))).status);
  expect(statuses).toEqual([403, 403, 200, 200]);
});

test("the check of an issuer's batch lets other work run", async () => {
  let [turns, turnsAtFirst, turnsAtLast] = [0];
  const check = () => {
    turnsAtFirst ??= turns;
    turnsAtLast = turns;
    setImmediate(() => turns++);
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 10);
  };
  const template = {
    name: 'Slow',
    fields: { dns: { kind: 'dns' } },
    extendedKeyUsage: ['clientAuth'],
    check,
  };
  const families = [defineFamily({ name: 'any', templates: [defineTemplate(template)] })];
  const { certify } = await asIssuer(['a.test'], { open: { families } });
  const requests = ['a.test', 'a.test', 'b.test'].map((dns) => ({ template: 'Slow', dns }));
  expect((await certify('any', ...requests)).json).toMatchObject({ status: 403, index: 2 });
  expect(turnsAtLast - turnsAtFirst).toBe(2);
});

test('an issuer lists all of its own certificates and no others, whatever the size of a page', async () => {
  const { ask, ca } = await asIssuer(['*.a.test']);
  const isOwn = (index) => index % 97 === 0 || index < 5;
  const issued = await ca.certify(
    'ssl',
    Array.from({ length: 1300 }, (_, index) => server(`h${index}.${isOwn(index) ? 'a' : 'b'}.test`)),
  );
  for (const limit of [1, 4, 100]) {
    const seen = [];
    for (let next = ''; next !== null; ) {
      const { json } = await ask(`/ca/certificates?limit=${limit}${next && `&after=${next}`}`);
      expect(json.items.length).toBeLessThanOrEqual(limit);
      seen.push(...json.items.map(({ serialNumber }) => serialNumber));
      next = json.next;
    }
    expect(seen).toEqual(
      issued
        .filter((_, index) => isOwn(index))
        .map(serialOf)
        .reverse(),
    );
  }
  expect((await ask('/ca/certificates?name=h6.b.test')).json.items).toEqual([]);
  expect((await ask(`/ca/certificates/${serialOf(issued[6])}`)).status).toBe(403);
});

test('a grant that could mean more than was intended is refused', async () => {
  const { ca } = await newService();
  const issuer = (names, families = ['ssl']) => ({ role: 'issuer', families, names });
  const mistakes = [
    [{ role: 'issuer' }, /needs both/],
    [issuer([]), /needs both/],
    [{ role: 'admin', names: ['a.test'] }, /Only an issuer/],
    [{ role: 'root' }, /not a known role/],
    [{ role: 'admin', expires: new Date() }, /no option "expires"/],
    [{ role: 'admin', expiresAt: new Date(0) }, /passed already/],
    [{ role: 'admin', name: 'a\nb' }, /one line/],
    [issuer(['*'], ['sssl']), /Did you mean "ssl"/],
    [issuer(['rol:web']), /Did you mean "role"/],
    ...[
      'a*.test',
      '*a.test',
      'a.*.test',
      '*.',
      '10.0.0.0/33',
      'a*@a.test',
      'https://*',
      'https://a.test/*/*',
      'role:we*',
      'a.test,b.test',
    ].map((pattern) => [issuer([pattern]), /is not a name pattern/]),
  ];
  for (const [options, message] of mistakes)
    await expect(ca.createToken(options), JSON.stringify(options)).rejects.toThrow(message);
  expect(await ca.grants()).toHaveLength(1);
});
