// The effect of each flag and purpose is in test/scenarios/.
import { HostFlag, StoreContext, TrustStore, Verifier, VerifyFlag } from 'certpath';
import { describe, expect, test } from 'vitest';
import {
  chain,
  days,
  intermediate,
  leaf,
  openssl,
  root,
  scratchFolder,
  withTrust,
  writeFile,
} from '../pki/index.js';
import { codeThrownBy, hasOpenSsl4, MODES, typedError, verdict } from './verdicts.js';

const subjectAltName = [
  { dns: 'a.test' },
  { dns: '*.wild.test' },
  { dns: 'p*.part.test' },
  { dns: 'x.y.deep.test' },
  { email: 'alice@a.test' },
  { ip: '192.0.2.1' },
  { ip: '2001:db8::1' },
];
const made = chain({ leaf: { subject: 'subject.test', subjectAltName } });
const target = [made.leaf.der, made.intermediate.der];
const verifierWith = (options) => new Verifier({ trust: made.root.der, purpose: 'sslserver', ...options });
const newContext = () => new StoreContext().init(made.root.der, made.leaf.der, made.intermediate.der);
const WRONG_HOST = 'HOSTNAME_MISMATCH at 0';

test.each([
  [{ hostname: 'A.test' }, 'ok'],
  [{ hostname: 'b.test' }, WRONG_HOST],
  [{ hostname: ['b.test', 'a.test'] }, 'ok'],
  [{ hostname: 'subject.test' }, WRONG_HOST],
  [{ hostname: 'subject.test', hostFlags: ['always_check_subject'] }, 'ok'],
  [{ hostname: 'x.wild.test' }, 'ok'],
  [{ hostname: 'x.wild.test', hostFlags: ['no_wildcards'] }, WRONG_HOST],
  [{ hostname: 'px.part.test' }, 'ok'],
  [{ hostname: 'px.part.test', hostFlags: ['no_partial_wildcards'] }, WRONG_HOST],
  [{ hostname: 'x.y.wild.test' }, WRONG_HOST],
  [{ hostname: 'x.y.wild.test', hostFlags: ['multi_label_wildcards'] }, 'ok'],
  [{ hostname: '.deep.test' }, 'ok'],
  [{ hostname: '.deep.test', hostFlags: ['single_label_subdomains'] }, WRONG_HOST],
  [{ hostname: 'subject.test', hostFlags: ['always_check_subject', 'never_check_subject'] }, WRONG_HOST],
  [{ email: 'alice@a.test' }, 'ok'],
  [{ email: 'bob@a.test' }, 'EMAIL_MISMATCH at 0'],
  [{ ip: '192.0.2.1' }, 'ok'],
  [{ ip: '2001:DB8:0::1' }, 'ok'],
  [{ ip: '192.0.2.2' }, 'IP_ADDRESS_MISMATCH at 0'],
  [{ hostname: 'a.test', ip: '192.0.2.2' }, 'IP_ADDRESS_MISMATCH at 0'],
  [{ depth: 1 }, 'ok'],
  [{ depth: 0 }, 'CERT_CHAIN_TOO_LONG at 1'],
  [{ securityLevel: 3 }, 'ok'],
  [{ securityLevel: 4 }, 'EE_KEY_TOO_SMALL at 0'],
  [{ time: days(2) }, 'ok'],
  [{ time: days(400).getTime() }, 'CERT_HAS_EXPIRED at 2'],
  [{ time: 0 }, 'CERT_NOT_YET_VALID at 2'],
  [{ time: 0, flags: ['no_check_time'] }, hasOpenSsl4 ? 'ok' : 'CERT_NOT_YET_VALID at 2'],
  [{ policies: ['1.2.3'] }, 'ok'],
  [{ policies: ['1.2.3'], flags: ['explicit_policy'] }, 'NO_EXPLICIT_POLICY at 0'],
])('%j gives %s', async (parameters, expected) => {
  expect(verdict(await verifierWith(parameters).verify(target))).toBe(expected);
  expect(verdict(newContext().setParameters(parameters).verifyCertSync())).toBe(expected);
});

test("trustId picks the anchor's setting that applies", () => {
  const trust = withTrust(made.root, { trust: ['serverAuth'], reject: ['emailProtection'] }).pem;
  expect(verdict(verifierWith({ trust }).verifySync(target))).toBe('ok');
  expect(verdict(verifierWith({ trust, trustId: 'email' }).verifySync(target))).toBe('CERT_REJECTED at 2');
});

describe.each(MODES)('the %s call', (_, call) => {
  test("replaces the verifier's expectations for that call alone", async () => {
    const verifier = verifierWith({
      hostname: 'a.test',
      email: 'alice@a.test',
      ip: '192.0.2.1',
      time: days(2),
    });
    const on = async (options) => verdict(await call(verifier, 'verify', target, options));
    expect(await on()).toBe('ok');
    expect(await on({ hostname: 'b.test' })).toBe(WRONG_HOST);
    expect(await on({ email: 'bob@a.test' })).toBe('EMAIL_MISMATCH at 0');
    expect(await on({ ip: '::1' })).toBe('IP_ADDRESS_MISMATCH at 0');
    expect(await on({ time: days(400) })).toBe('CERT_HAS_EXPIRED at 2');
    expect(await on()).toBe('ok');
  });

  test("keeps the verifier's expectations that it does not name", async () => {
    const result = await call(verifierWith({ hostname: 'b.test' }), 'verify', target, {
      hostname: undefined,
      time: days(2),
    });
    expect(verdict(result)).toBe(WRONG_HOST);
  });

  test('says which name matched', async () => {
    const result = await call(verifierWith(), 'verify', target, { hostname: ['b.test', 'x.wild.test'] });
    expect(result.matchedHostname).toBe('*.wild.test');
  });

  test.each([
    { hostname: '' },
    { hostname: [] },
    { hostname: [undefined] },
    { hostname: null },
    { hostname: 'a.test\0.other.test' },
    { email: '' },
    { ip: '' },
    { ip: 'a.test' },
    { ip: '192.0.2.256' },
    { time: new Date(Number.NaN) },
    { time: '2030-01-01' },
    { time: Number.POSITIVE_INFINITY },
  ])('refuses %j, which could switch a check off', async (options) => {
    await expect(call(verifierWith(), 'verify', target, options)).rejects.toEqual(
      typedError('INVALID_OPTION'),
    );
    expect(() => verifierWith(options)).toThrow(typedError('INVALID_OPTION'));
  });
});

test.each([
  { depth: -1 },
  { depth: '1' },
  { securityLevel: 1.5 },
  { policies: [] },
  { policies: ['no such policy'] },
  { flags: 'crl_check' },
  { flags: [4] },
  { hostFlags: ['crl_check'] },
  { trustId: 'sslclient' },
  { purpose: 1 },
])('%j is refused', (parameters) => {
  expect(codeThrownBy(() => verifierWith(parameters))).toBe('INVALID_OPTION');
  expect(codeThrownBy(() => newContext().setParameters(parameters))).toBe('INVALID_OPTION');
});

describe('a context', () => {
  test("starts with libcrypto's defaults, and tells what has been set", () => {
    const defaults = { flags: ['trusted_first'], hostFlags: [], depth: 100 };
    expect(newContext().parameters).toEqual(defaults);
    const given = {
      hostname: ['a.test', 'b.test'],
      email: 'a@a.test',
      ip: '192.0.2.1',
      time: days(2),
      depth: 3,
      securityLevel: 2,
    };
    expect(newContext().setParameters({ hostname: 'old.test' }).setParameters(given).parameters).toEqual({
      ...defaults,
      ...given,
    });
  });

  test.each(Object.values(VerifyFlag))('sets and clears %s', (flag) => {
    const context = newContext().setParameters({ flags: [flag] });
    expect(context.parameters.flags).toContain(flag);
    expect(context.setParameters({ clearFlags: [flag] }).parameters.flags).not.toContain(flag);
  });

  test.each(Object.values(HostFlag))('sets %s', (flag) => {
    expect(newContext().setParameters({ hostFlags: [flag] }).parameters.hostFlags).toEqual([flag]);
  });
});

test.each([{ purpose: 'any' }, { profile: 'default' }])(
  'clearFlags switches trusted_first off under %j',
  (options) => {
    const old = root({ subject: 'Old Root' });
    const current = root();
    const crossed = intermediate(old, { subject: current.subject, key: current.key });
    const length = (more) =>
      new Verifier({ trust: [old.der, current.der], ...options, ...more }).verifySync([
        leaf(current).der,
        crossed.der,
      ]).chain.length;
    expect([length(), length({ clearFlags: ['trusted_first'] })]).toEqual([2, 3]);
  },
);

test('a property query applies to what libcrypto loads from a folder, and to nothing that it is given', () => {
  const folder = scratchFolder();
  writeFile(folder, 'root.pem', made.root);
  openssl(['rehash', folder]);
  const accepts = (propertyQuery, trust) =>
    new StoreContext({ propertyQuery }).init(trust(), null, target).verifySync().ok;
  const fromFolder = () => new TrustStore().addDirectory(folder);
  expect(accepts('provider=default', fromFolder)).toBe(true);
  expect(accepts('provider=absent', fromFolder)).toBe(false);
  expect(accepts('provider=absent', () => made.root.der)).toBe(true);
});
