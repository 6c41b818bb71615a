import { X509Certificate } from 'node:crypto';
import { inspect } from 'node:util';
import { Certificate } from 'certpath';
import { describe, expect, test } from 'vitest';
import { chain, der, issue, KEY_TYPES, leaf, OIDS, openssl, root, withTrust } from '../pki/index.js';
import { names, typedError } from '../verify/verdicts.js';

const parsed = (options) => new Certificate(issue(options).der);
const printed = (certificate, ...args) =>
  openssl(['x509', '-noout', ...args], { input: certificate.pem }).stdout;
const field = (certificate, ...args) => printed(certificate, ...args).replace(/^[^=]*=|\n$/g, '');

const made = chain({
  leaf: {
    subject: [
      ['C', 'DE'],
      ['O', 'Müller, Söhne + Töchter'],
      [
        ['OU', 'a'],
        ['OU', 'b'],
      ],
      ['CN', 'first'],
      ['CN', '名前'],
    ],
    keyUsage: ['digitalSignature', 'keyAgreement', 'decipherOnly'],
    extendedKeyUsage: ['clientAuth', '1.3.6.1.4.1.32473.7'],
    policies: ['1.3.6.1.4.1.32473.1', 'anyPolicy'],
    crlDistributionPoints: [
      'http://crl.test/a.crl',
      { names: [{ directory: 'x' }, { uri: 'ldap://crl.test/b' }] },
    ],
    authorityInfoAccess: { ocsp: ['http://ocsp.test/'], caIssuers: ['http://ca.test/ca.cer'] },
  },
});
const certificate = new Certificate(made.leaf.pem);

describe('as openssl x509 prints them:', () => {
  test.each([
    ['several parts and scripts', made.leaf.subject],
    ['characters that need an escape', ' a,b=c+"d"\\<e>;\n\0\x1b#'],
    [
      'older string types',
      [
        ['O', 'é', 'teletex'],
        ['OU', 'ж', 'bmp'],
        ['CN', '𝄞', 'universal'],
      ],
    ],
    ['an unknown attribute', [['1.3.6.1.4.1.32473.9', 'x']]],
    ['no parts', []],
  ])('a name with %s', (_, name) => {
    const own = parsed({ subject: name });
    expect(own.subject).toBe(field(own, '-subject', '-nameopt', 'RFC2253,-esc_msb'));
    expect(parsed({ issuerName: name }).issuer).toBe(own.subject);
  });

  test.each([0, 1, 128, -5, 2n ** 159n - 1n])('the serial number %s', (serial) => {
    const own = parsed({ serial });
    expect(own.serialNumber).toBe(field(own, '-serial'));
  });

  test.each(['1950-01-01T00:00:00Z', '2049-12-31T23:59:59Z', '2050-01-01T00:00:00Z', '9999-12-31T23:59:59Z'])(
    'the date %s',
    (text) => {
      const own = parsed({ notBefore: new Date(0), notAfter: new Date(text) });
      expect([own.notBefore, own.notAfter]).toEqual([new Date(0), new Date(text)]);
      expect(own.notAfter).toEqual(new Date(field(own, '-enddate')));
    },
  );

  test('fingerprints, key ids and OCSP addresses', () => {
    const { fingerprintSha1, fingerprint256, fingerprint512 } = certificate;
    expect([fingerprintSha1, fingerprint256, fingerprint512]).toEqual(
      ['-sha1', '-sha256', '-sha512'].map((digest) => field(certificate, '-fingerprint', digest)),
    );
    const id = (name) => printed(certificate, '-ext', name).match(/(\w\w:){19}\w\w/)[0];
    expect(certificate.subjectKeyId).toBe(id('subjectKeyIdentifier'));
    expect(certificate.authorityKeyId).toBe(id('authorityKeyIdentifier'));
    expect(certificate.ocspUrls).toEqual([printed(certificate, '-ocsp_uri').trim()]);
  });

  test.each(KEY_TYPES)('a key and signature of type %s', (key) => {
    const anchor = root({ key });
    const own = new Certificate(anchor.der);
    const text = printed(own, '-text');
    expect(text).toContain(`Signature Algorithm: ${own.signatureAlgorithm}`);
    const longNames = { 'RSASSA-PSS': 'rsassaPss', DSA: 'dsaEncryption' };
    expect(text).toContain(`Key Algorithm: ${longNames[own.key.algorithm] ?? own.key.algorithm}\n`);
    if (!key.startsWith('ed')) expect(text).toContain(`(${own.key.bits} bit`);
    if (/^p\d|^secp/.test(key)) expect(text).toContain(`ASN1 OID: ${own.key.curve}\n`);
    expect(own.publicKey.export({ type: 'spki', format: 'der' })).toEqual(anchor.key.spki);
  });
});

test("agrees with Node's X509Certificate, and converts both ways", () => {
  const nodes = new X509Certificate(made.leaf.pem);
  expect(certificate).toMatchObject({
    serialNumber: nodes.serialNumber,
    fingerprint256: nodes.fingerprint256,
    notBefore: new Date(nodes.validFrom),
    notAfter: new Date(nodes.validTo),
    extendedKeyUsage: nodes.keyUsage,
    isCa: nodes.ca,
    der: nodes.raw,
    pem: nodes.toString(),
  });
  expect(certificate.toX509Certificate().raw).toEqual(nodes.raw);
  expect(new Certificate(nodes).equals(certificate)).toBe(true);
  expect(new Certificate(nodes.toLegacyObject()).equals(certificate)).toBe(true);
});

test('a certificate hidden as PEM in a field is never taken for the outer one', () => {
  const outer = leaf(made.root, { extensions: [{ oid: '1.2.3', value: Buffer.from(`\n${made.root.pem}`) }] });
  expect(new Certificate(outer.der).toX509Certificate().raw).toEqual(outer.der);
});

test('gives attributes unescaped and in order, and the last CN as the common name', () => {
  expect(certificate.subjectAttributes.map(({ type }) => type)).toEqual(['C', 'O', 'OU', 'OU', 'CN', 'CN']);
  expect(certificate.subjectAttributes[1]).toEqual({
    type: 'O',
    oid: OIDS.O,
    value: 'Müller, Söhne + Töchter',
  });
  expect([certificate.commonName, certificate.issuerAttributes[0].value]).toEqual([
    '名前',
    'Test Intermediate',
  ]);
  expect(parsed({ subject: 'admin\0.evil' }).commonName).toBe('admin\0.evil');
});

test.each([
  [{ dns: 'a.test, DNS:b.test\0' }, { type: 'dns', value: 'a.test, DNS:b.test\0' }],
  [{ email: 'a@a.test' }, { type: 'email', value: 'a@a.test' }],
  [{ uri: 'spiffe://a.test/x' }, { type: 'uri', value: 'spiffe://a.test/x' }],
  [{ ip: '192.0.2.1' }, { type: 'ip', value: '192.0.2.1' }],
  [{ ip: '2001:0DB8:0:0:1:0:0:1' }, { type: 'ip', value: '2001:db8::1:0:0:1' }],
  [{ ip: Buffer.of(1, 2, 3) }, { type: 'ip', value: '#010203' }],
  [{ directory: { O: 'a', CN: 'b' } }, { type: 'directoryName', value: 'CN=b,O=a' }],
  [{ registeredId: '1.2.3' }, { type: 'registeredId', value: '1.2.3' }],
  [{ other: { oid: 'upn', value: 'ü@a.test' } }, { type: 'otherName', oid: OIDS.upn, value: 'ü@a.test' }],
  [{ other: { oid: '1.2.3', value: der.TRUE } }, { type: 'otherName', oid: '1.2.3', value: '#0101FF' }],
  [{ ediParty: 'x' }, { type: 'ediPartyName', value: '#A505A1030C0178' }],
])('gives the alternative name %j as one structured value', (name, expected) => {
  expect(parsed({ subjectAltName: [name] }).altNames).toEqual([expected]);
});

test('gives usages, policies and addresses', () => {
  expect(certificate).toMatchObject({
    version: 3,
    keyUsage: ['digitalSignature', 'keyAgreement', 'decipherOnly'],
    policies: ['1.3.6.1.4.1.32473.1', OIDS.anyPolicy],
    crlUrls: ['http://crl.test/a.crl', 'ldap://crl.test/b'],
    issuerUrls: ['http://ca.test/ca.cer'],
    isSelfSigned: false,
  });
  const value = Buffer.from('3000', 'hex');
  expect(certificate.extensions[0]).toEqual({
    oid: '2.5.29.19',
    name: 'basicConstraints',
    critical: true,
    value,
  });
});

test("gives a CA's constraints", () => {
  const nameConstraints = {
    permitted: [{ dns: '.a.test' }, { ip: '10.0.0.0/8' }],
    excluded: [{ ip: '2001:db8::/32' }],
  };
  expect(parsed({ basicConstraints: { ca: true, pathLength: 0 }, nameConstraints })).toMatchObject({
    isCa: true,
    pathLength: 0,
    isSelfSigned: true,
    nameConstraints: {
      permitted: [
        { type: 'dns', value: '.a.test' },
        { type: 'ip', value: '10.0.0.0/8' },
      ],
      excluded: [{ type: 'ip', value: '2001:db8::/32' }],
    },
  });
});

test('a version 1 certificate has no extensions, which is not the same as allowing nothing', () => {
  const old = parsed({ version: 1, subject: { O: 'a' } });
  expect(old).toMatchObject({
    version: 1,
    isCa: false,
    altNames: [],
    extensions: [],
    crlUrls: [],
    ocspUrls: [],
  });
  for (const name of [
    'keyUsage',
    'extendedKeyUsage',
    'pathLength',
    'nameConstraints',
    'commonName',
    'trustSettings',
  ]) {
    expect(old[name], name).toBeUndefined();
  }
});

test('a usage extension that cannot be read allows nothing', () => {
  const repeated = { oid: '2.5.29.37', value: der.sequence(der.oid(OIDS.serverAuth)) };
  const own = parsed({ keyUsage: der.NULL, extendedKeyUsage: der.NULL });
  expect([own.keyUsage, own.extendedKeyUsage]).toEqual([[], []]);
  expect(parsed({ extendedKeyUsage: ['clientAuth'], extensions: [repeated] }).extendedKeyUsage).toEqual([]);
});

test('a key of an unknown type is described by its OID, and gives a typed error as a KeyObject', () => {
  const own = parsed({ spki: der.sequence(der.sequence(der.oid('1.2.3.4')), der.bitString(Buffer.of(1))) });
  expect(own.key).toEqual({ algorithm: '1.2.3.4' });
  expect(() => own.publicKey).toThrow(typedError('INVALID_KEY', '1.2.3.4'));
});

test('keeps trust settings in its PEM, but not in its DER or its identity', () => {
  const trusted = new Certificate(
    withTrust(made.root, { trust: ['clientAuth'], reject: ['serverAuth'] }).pem,
  );
  const bare = new Certificate(made.root.der);
  expect(new Certificate(trusted.pem).trustSettings).toEqual({
    trusted: [OIDS.clientAuth],
    rejected: [OIDS.serverAuth],
  });
  expect([trusted.der, trusted.fingerprint256]).toEqual([made.root.der, bare.fingerprint256]);
  expect([trusted.equals(bare), trusted.equals(certificate)]).toEqual([true, false]);
});

test('equals takes a Certificate alone', () => {
  expect(() => certificate.equals(certificate.pem)).toThrow(typedError('INVALID_ARGUMENT'));
});

test('cannot be changed through its input or its fields', () => {
  const bytes = Buffer.from(made.leaf.der);
  const own = new Certificate(bytes);
  bytes.fill(0);
  own.der.fill(0);
  own.notAfter.setTime(0);
  own.extensions[0].value.fill(0);
  expect(() => own.extendedKeyUsage.push('1.2.3')).toThrow(TypeError);
  expect(() => Object.assign(own.subjectAttributes[0], { value: 'x' })).toThrow(TypeError);
  expect([own.der, own.notAfter, own.extensions]).toEqual([
    made.leaf.der,
    made.leaf.notAfter,
    certificate.extensions,
  ]);
});

test('the constructor takes one certificate, and allFrom any number', () => {
  const both = made.intermediate.pem + made.root.pem;
  expect(() => new Certificate(both, { name: 'ca.pem' })).toThrow(
    typedError('INVALID_ARGUMENT', 'ca.pem holds 2'),
  );
  expect(names(Certificate.allFrom([both, certificate]))).toEqual(['Test Intermediate', 'Test Root', '名前']);
});

test('shows itself as text, as JSON and in the console', () => {
  const own = new Certificate(made.root.der);
  expect([String(own), inspect(own)]).toEqual([made.root.pem, 'Certificate <CN=Test Root>']);
  expect(JSON.parse(JSON.stringify(own))).toMatchObject({
    subject: 'CN=Test Root',
    notAfter: made.root.notAfter.toJSON(),
  });
});
