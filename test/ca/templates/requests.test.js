import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import {
  defineFamily,
  defineTemplate,
  keyUsageBits,
  planRequest,
  RequestError,
  readCriteria,
  searchForms,
  ssl,
  vpn,
} from '../../../src/ca/templates/index.ts';
import { openssl } from '../../pki/openssl.js';

const server = (fields) => planRequest(ssl, { template: 'SSLServer', ...fields }, 0);
const client = (fields) => planRequest(ssl, { template: 'SSLClient', ...fields }, 0);
const user = (email) => planRequest(vpn, { template: 'OpenVPNClient', email }, 0);

function own(definition, revocationKeys) {
  const template = defineTemplate({ name: 'Own', extendedKeyUsage: ['clientAuth'], ...definition });
  const keys = revocationKeys ?? [template.fields[0].name];
  const family = defineFamily({ name: 'own', templates: [template], revocationKeys: keys });
  return Object.assign((fields) => planRequest(family, { template: 'Own', ...fields }, 0), { family });
}

const refusal = (field, message) =>
  expect.objectContaining({ code: 'INVALID_REQUEST', field, message: expect.stringMatching(message) });

describe('a request', () => {
  const many = Array.from({ length: 101 }, (_, index) => `h${index}.example`);

  it.each([
    [null, undefined, /^requests\[3\]: A request must be an object, not null/],
    [[], undefined, /must be an object/],
    [{ dns: 'a.example' }, 'template', /required.*SSLServer, SSLClient/],
    [{ template: 'sslserver' }, 'template', /Did you mean "SSLServer"/],
    [{ template: 'OpenVPNServer' }, 'template', /not a template of ssl/],
    [{ template: 'constructor' }, 'template', /not a template of ssl/],
    [{ template: 'SSLServer' }, 'dns', /^requests\[3\]\.dns: It is required/],
    [{ template: 'SSLServer', dns: [] }, 'dns', /required/],
    [{ template: 'SSLServer', dns: [['a.example']] }, 'dns', /must be a string/],
    [{ template: 'SSLServer', dns: new Array(2) }, 'dns', /must be a string/],
    [{ template: 'SSLServer', dns: many }, 'dns', /101 values, and the limit is 100/],
    [{ template: 'SSLServer', dns: 'a.example', ip: 'a.example' }, 'ip', /not an IP address/],
    [{ template: 'SSLServer', dsn: 'a.example' }, 'dsn', /no such field. Did you mean "dns"/],
    [{ template: 'SSLClient', role: 'a', ca: true }, 'ca', /no such field/],
    [{ template: 'SSLClient', role: 'a', 'x\u009b': 1 }, 'x\u009b', /^requests\[3\]\["x<U\+009B>"\]/],
    [JSON.parse('{"template":"SSLClient","__proto__":{"role":"a"}}'), '__proto__', /no such field/],
    [{ template: 'SSLClient', __proto__: { role: 'admin' } }, 'role', /at least one of role, dns/],
    [{ template: 'SSLClient', role: null, dns: [] }, 'role', /at least one/],
    [{ template: 'SSLClient', role: '' }, 'role', /empty/],
    [{ template: 'SSLClient', role: ['a'] }, 'role', /one value, not a list/],
    [{ template: 'SSLClient', role: 'é'.repeat(65) }, 'role', /65 characters, and the limit is 64/],
  ])('is refused with its index and field (%#)', (request, field, message) => {
    const plan = () => planRequest(ssl, request, 3);
    expect(plan).toThrow(RequestError);
    expect(plan).toThrow(refusal(field, message));
    expect(plan).toThrow(expect.objectContaining({ index: 3 }));
  });

  it('keeps its names in order, once each, with the first as the common name', () => {
    const plan = server({ dns: ['B.example', 'a.example', 'b.example.'], ip: '192.0.2.1', role: 'Web' });
    expect(plan.subject).toEqual([
      ['OU', 'Web'],
      ['CN', 'b.example'],
    ]);
    expect(plan.altNames).toEqual([
      ['dns', 'b.example'],
      ['dns', 'a.example'],
      ['ip', Buffer.from([192, 0, 2, 1])],
    ]);
  });

  it('gives the same plan again from its stored fields', () => {
    const plan = server({ dns: ['Bücher.example', 'a.example'], ip: '0::1', role: ' Zoe\u0308' });
    expect(server(JSON.parse(JSON.stringify(plan.fields)))).toEqual(plan);
  });

  it('never has its role as a common name or an alternative name', () => {
    expect(client({ role: 'bank.example' })).toMatchObject({
      subject: [['OU', 'bank.example']],
      altNames: [],
    });
  });

  it('gets a common name of its own for each long address', () => {
    const [a, b] = ['a', 'b'].map((end) => user(`${'x'.repeat(60)}@example.co${end}`).subject[0][1]);
    expect(a).toMatch(/^x{31}~[\da-f]{32}$/);
    expect(b).not.toBe(a);
  });

  it('gets only the key usages that its algorithm can have', () => {
    const plan = server({ dns: 'a.example' });
    expect(['rsa', 'ec', 'signing'].map((algorithm) => keyUsageBits(plan, algorithm))).toEqual([
      [0, 2],
      [0],
      [0],
    ]);
    const fields = { email: { kind: 'email' } };
    const encrypting = own({ fields, keyUsage: ['keyEncipherment'], extendedKeyUsage: ['emailProtection'] });
    expect(() => keyUsageBits(encrypting({ email: 'a@b.example' }), 'ec')).toThrow(
      refusal('csr', /keyEncipherment/),
    );
  });
});

describe('a collision key', () => {
  it('is the SHA-256 of a JSON text that never changes', () => {
    const keyOf = (input) => `v1:${openssl(['dgst', '-sha256', '-r'], { input }).stdout.slice(0, 64)}`;
    expect(server({ role: 'Zoë', dns: ['b.example', 'A.example'], ip: '0::1' }).collisionKey).toBe(
      keyOf('["ssl","SSLServer",[["dns",["a.example","b.example"]],["ip",["::1"]],["role",["zoë"]]]]'),
    );
    expect(user('Alice@Example.com').collisionKey).toBe(
      keyOf('["vpn","OpenVPNClient",[["email",["alice@example.com"]]]]'),
    );
    expect(planRequest(vpn, { template: 'OpenVPNServer', dns: 'a.example' }, 0).collisionKey).toBe(
      keyOf('["vpn","OpenVPNServer",[["dns",["a.example"]]]]'),
    );
  });

  it('is absent for clients, who may share a role and a name', () => {
    expect(client({ role: 'bar', dns: 'bar.example.com' }).collisionKey).toBeUndefined();
  });

  it('is equal exactly when the sets of names and the role are', () => {
    const spelt = fc.tuple(fc.nat(2), fc.nat(2));
    const SPELLINGS = [
      ['a.example', 'A.EXAMPLE', 'a.example.'],
      ['ü.example', 'Ü.example.', 'xn--tda.example'],
      ['b.test', 'B.test', 'ｂ.test'],
    ];
    const request = fc.record({
      names: fc.array(spelt, { minLength: 1, maxLength: 4 }),
      role: fc.constantFrom(undefined, 'a', 'A', 'b.test'),
    });
    const key = ({ names, role }) =>
      server({ dns: names.map(([name, way]) => SPELLINGS[name][way]), role }).collisionKey;
    const meaning = ({ names, role }) =>
      `${[...new Set(names.map(([name]) => name))].sort()} ${role?.toLowerCase()}`;
    let equal = 0;
    const property = fc.property(request, request, (a, b) => {
      if (meaning(a) === meaning(b)) equal++;
      expect(key(a) === key(b)).toBe(meaning(a) === meaning(b));
    });
    fc.assert(property, { seed: 6, numRuns: 1000 });
    expect(equal).toBeGreaterThan(20);
  });

  it('tells apart values that hold separators', () => {
    const text = { kind: 'text', several: true };
    const plan = own({ fields: { a: text, b: text }, subject: { O: 'Example' }, collision: ['a', 'b'] });
    const requests = [
      { a: ['x', 'y'] },
      { a: 'x,y' },
      { a: 'x","y' },
      { a: 'x', b: 'y' },
      { b: ['x', 'y'] },
      { a: 'y', b: 'x' },
    ];
    expect(new Set(requests.map((fields) => plan(fields).collisionKey)).size).toBe(requests.length);
    expect(plan({}).collisionKey).toBeUndefined();
  });

  it('survives a new optional field and a new order of fields', () => {
    const [dns, ip, site] = [{ kind: 'dns' }, { kind: 'ip' }, { kind: 'text' }];
    const request = { dns: 'a.example', ip: '::1' };
    expect(own({ fields: { site, ip, dns }, collision: ['site', 'ip', 'dns'] })(request).collisionKey).toBe(
      own({ fields: { dns, ip }, collision: ['dns', 'ip'] })(request).collisionKey,
    );
  });

  it('heeds the case of a case-sensitive field', () => {
    const plan = own({
      fields: { id: { kind: 'text', caseSensitive: true } },
      subject: { UID: '{id}' },
      collision: ['id'],
    });
    expect(plan({ id: 'aB' }).collisionKey).not.toBe(plan({ id: 'Ab' }).collisionKey);
    expect(readCriteria(plan.family, { id: 'aB' })).toEqual([['id', 'aB']]);
  });
});

describe('revocation criteria', () => {
  it.each([
    [ssl, { dns: 'BÜCHER.example.' }, server({ dns: ['a.example', 'xn--bcher-kva.example'] })],
    [ssl, { role: 'ZOE\u0308', dns: 'a.example' }, client({ role: 'Zoë', dns: 'a.example' })],
    [vpn, { email: 'aLICE@example.com' }, user('Alice@EXAMPLE.com')],
  ])('find a name in another spelling (%#)', (family, criteria, plan) => {
    const pairs = readCriteria(family, criteria);
    expect(pairs.map(([key]) => key)).toEqual(Object.keys(criteria));
    expect(plan.names).toEqual(expect.arrayContaining(pairs));
    expect(searchForms(Object.values(criteria)[0])).toContain(pairs[0][1]);
  });

  it('find a DNS name whatever its field is called, and outside what the field now allows', () => {
    const plan = own({ fields: { host: { kind: 'dns', within: ['example.com'] } } }, ['dns']);
    expect(plan({ host: 'a.example.com' }).names).toContainEqual(['dns', 'a.example.com']);
    expect(readCriteria(plan.family, { dns: 'old.test' })).toEqual([['dns', 'old.test']]);
  });

  it.each([
    [undefined, /needs an object with dns or role, not undefined/],
    ['a.example', /needs an object/],
    [[], /needs an object/],
    [new Map([['dns', 'a.example']]), /needs an object/],
    [{}, /is empty/],
    [{ __proto__: { dns: 'a.example' } }, /is empty/],
    [{ dns: '' }, /by dns: It is empty/],
    [{ dns: undefined, role: 'web' }, /by dns: It must be a string/],
    [{ dns: ['a.example'] }, /must be a string/],
    [{ role: { $ne: '' } }, /must be a string/],
    [{ dns: '%' }, /not a DNS name/],
    [{ dns: 'a.example', email: 'a@b.example' }, /"email" is not a revocation key of ssl/],
    [JSON.parse('{"__proto__":"a"}'), /not a revocation key/],
  ])('are refused when empty, unknown or of the wrong type (%#)', (criteria, message) => {
    expect(() => readCriteria(ssl, criteria)).toThrow(
      expect.objectContaining({ code: 'INVALID_CRITERIA', message: expect.stringMatching(message) }),
    );
  });
});

describe("a user's template", () => {
  const fields = { who: { kind: 'text', required: true }, dns: { kind: 'dns' } };

  it.each([
    'bank.example',
    'localhost',
    '*.bank.example',
    'BANK.example.',
    '192.0.2.1',
    '::1',
    ' bank.example ',
  ])('refuses the text %j as a common name', (who) => {
    expect(() => own({ fields, subject: { CN: '{who}' } })({ who })).toThrow(
      refusal('who', /pass for a host name/),
    );
    const computed = own({ fields, subject: (values) => ({ CN: values.who }) });
    expect(() => computed({ who, dns: 'other.example' })).toThrow(refusal(undefined, /pass for a host name/));
  });

  it('refuses an address in the subject that is not among the alternative names', () => {
    const plan = own({ fields, subject: ({ who }) => ({ emailAddress: who }) });
    expect(() => plan({ who: 'boss@example.com' })).toThrow(/not one of the certificate's addresses/);
  });

  it('fills in the subject in its own order, and never reads a value as a pattern', () => {
    const plan = own({
      fields: { ...fields, teams: { kind: 'text', several: true } },
      subject: { CN: 'User {who}', OU: '{teams}', L: 'At {dns}', DC: ['com', 'example'] },
    });
    expect(plan({ who: '{teams} $&', teams: ['a', 'b'] }).subject).toEqual([
      ['CN', 'User {teams} $&'],
      ['OU', 'a'],
      ['OU', 'b'],
      ['DC', 'com'],
      ['DC', 'example'],
    ]);
    expect(() => plan({ who: 'x'.repeat(60) })).toThrow(refusal('who', /CN: the limit is 64/));
  });

  it('refuses a request that would name nobody', () => {
    expect(() => own({ fields: { dns: fields.dns } })({})).toThrow(
      refusal(undefined, /neither a subject nor/),
    );
  });

  it.each([
    [
      { kind: 'dns', within: ['Example.com'] },
      ['example.com', '*.a.example.com'],
      ['badexample.com', 'example.com.test'],
    ],
    [
      { kind: 'email', within: ['example.com'] },
      ['a@example.com', 'a@b.example.com'],
      ['a.example.com@b.test'],
    ],
    [
      { kind: 'spiffe', within: ['spiffe://a.org/ns'] },
      ['spiffe://a.org/ns/x'],
      ['spiffe://a.org/nsx', 'spiffe://a.org.b/ns'],
    ],
    [{ kind: 'text', pattern: 'a|b\\d' }, ['a', 'b1'], ['ax', 'xb1']],
    [{ kind: 'text', choices: ['red'] }, ['red'], ['Red', 'blue']],
    [{ kind: 'text', maxLength: 2 }, ['𝒜𝒜'], ['abc']],
  ])('keeps values to %j', (field, good, bad) => {
    const plan = own({ fields: { value: field }, subject: { O: 'Example' } });
    for (const value of good) expect(plan({ value }).fields).toEqual({ value });
    for (const value of bad)
      expect(() => plan({ value })).toThrow(refusal('value', /not within|not match|not allowed|limit/));
  });

  it('runs its functions on normalised values', () => {
    const plan = own({
      fields,
      subject: ({ who }) => ({ O: `{${who}}` }),
      check: ({ dns }) => (dns === 'root.example' ? { field: 'dns', problem: 'It is taken.' } : undefined),
      collision: ({ who }) => (who === 'guest' ? undefined : [who.slice(0, 1)]),
      extensions: ({ who }) => [
        { oid: '2.999.1', text: who },
        { oid: '2.999.2', der: Uint8Array.of(5, 0) },
      ],
    });
    expect(() => plan({ who: 'a', dns: 'ROOT.example.' })).toThrow(refusal('dns', /\.dns: It is taken/));
    expect(plan({ who: 'é' }).subject).toEqual([['O', '{é}']]);
    expect(plan({ who: 'é' }).extensions.map(({ value }) => value.toString('hex'))).toEqual([
      '0c02c3a9',
      '0500',
    ]);
    expect(
      ['ab', 'b', 'guest'].map((who) => plan({ who }).collisionKey === plan({ who: 'a' }).collisionKey),
    ).toEqual([true, false, false]);
  });

  it.each([
    [{ check: () => false }, /check: It must be an object, not false/],
    [{ check: () => Promise.reject(new Error('late')) }, /check: .*promise/],
    [{ subject: async () => ({ O: 'a' }) }, /subject: .*promise/],
    [{ subject: () => undefined }, /subject: /],
    [{ collision: async () => ['a'] }, /collision: .*promise/],
    [{ collision: () => [undefined] }, /collision\[0\]/],
    [
      { extensions: () => [{ oid: '2.5.29.19', der: '30030101ff' }] },
      /extensions\[0\]\.oid: Only the authority/,
    ],
  ])('issues nothing when a function gives what it may not (%#)', (hook, message) => {
    expect(() => own({ fields, ...hook })({ who: 'a', dns: 'a.example' })).toThrow(
      expect.objectContaining({ code: 'INVALID_TEMPLATE', message: expect.stringMatching(message) }),
    );
  });
});
