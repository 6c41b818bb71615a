import { spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { explain, StoreContext, TrustStore, Verifier, VerifyErrorCode } from 'certpath';
import fc from 'fast-check';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { faultsOf } from '../../scripts/conformance/explain.js';
import { addon } from '../../src/native/addon.ts';
import {
  chain,
  crl,
  days,
  intermediate,
  leaf,
  openssl,
  root,
  scratchFolder,
  writeFiles,
} from '../pki/index.js';
import { codeThrownBy, hasOpenSsl4, hasOpenSsl32, placed, typedError } from '../verify/verdicts.js';

const EXPIRED = { notBefore: days(-20), notAfter: days(-10) };
const LOADED = days(0);
const INVISIBLE = /[\p{Cc}\p{Cf}\p{Zl}\p{Zp}]/u;

const verifierFor = (made, options) =>
  new Verifier({ trust: made.root.pem, purpose: 'sslclient', ...options });
const resultFor = (made, options, call) =>
  verifierFor(made, options).verifySync(made.leaf.pem, { untrusted: made.intermediate.pem, ...call });
const explained = (spec, options, call) => explain(resultFor(chain(spec), options, call));
const list = ({ problems }) => problems.map(placed);

afterEach(() => vi.useRealTimers());

describe('every problem at once', () => {
  const spec = { leaf: EXPIRED, intermediate: { extendedKeyUsage: ['serverAuth'] } };
  const ALL = [
    'INVALID_PURPOSE at 1',
    'HOSTNAME_MISMATCH at 0',
    'CERT_REVOKED at 0',
    'CERT_HAS_EXPIRED at 0',
  ];

  test('lists what the result did not get to, with its own error first', async () => {
    const made = chain(spec);
    const verifier = verifierFor(made, { crls: crl(made.intermediate, { entries: [made.leaf] }).pem });
    const result = await verifier.verify(made.leaf.pem, {
      untrusted: made.intermediate.pem,
      hostname: 'b.test',
    });
    expect(result.errors).toHaveLength(1);
    expect(list(explain(result))).toEqual(ALL);
    expect(explain(result).summary).toMatch(
      /^The intermediate .* needs clientAuth\. There are 3 more problems\.$/,
    );
  });

  test('finds an expired intermediate below a missing root, which libcrypto skips', () => {
    const explanation = explained({ intermediate: EXPIRED }, { trust: root({ subject: 'Other' }).pem });
    expect(list(explanation)).toEqual(['UNABLE_TO_GET_ISSUER_CERT_LOCALLY at 1', 'CERT_HAS_EXPIRED at 1']);
  });

  test.each([false, true])(
    'leaves out what follows from a missing issuer (collectErrors: %s)',
    (collectErrors) => {
      const explanation = explained({ leaf: EXPIRED }, { crls: [], collectErrors }, { untrusted: [] });
      expect(list(explanation)).toEqual(['UNABLE_TO_GET_ISSUER_CERT_LOCALLY at 0', 'CERT_HAS_EXPIRED at 0']);
    },
  );

  test('does not call a certificate revoked on the word of a forged CRL', () => {
    const made = chain();
    const crls = crl(made.intermediate, { entries: [made.leaf], badSignature: true }).pem;
    expect(list(explain(resultFor(made, { crls })))).toEqual(['CRL_SIGNATURE_FAILURE at 0']);
  });

  test('keeps tolerated errors apart', () => {
    const tolerate = [VerifyErrorCode.CERT_HAS_EXPIRED];
    expect(list(explained(spec, { tolerate }))).toEqual(['INVALID_PURPOSE at 1']);
    const accepted = explained({ leaf: EXPIRED }, { tolerate });
    expect(accepted).toMatchObject({ ok: true, problems: [], waived: [{ name: 'CERT_HAS_EXPIRED' }] });
    expect(accepted.summary).toContain('only by letting 1 error pass');
  });
});

describe('the second run', () => {
  test('calls no callback and counts in no statistic', () => {
    const made = chain({ leaf: EXPIRED });
    const callback = vi.fn((ok) => ok !== 0);
    const verifier = verifierFor(made, { callback });
    const context = new StoreContext()
      .init(made.root.pem, made.leaf.pem, made.intermediate.pem)
      .setVerifyCallback(callback);
    const results = [verifier.verifySync([made.leaf.pem, made.intermediate.pem]), context.verifyCertSync()];
    const before = [callback.mock.calls.length, verifier.stats()];
    for (const result of results) expect(list(explain(result))).toEqual(['CERT_HAS_EXPIRED at 0']);
    expect([callback.mock.calls.length, verifier.stats()]).toEqual(before);
  });

  test('is as of the time of the first', () => {
    const made = chain({ leaf: { notAfter: days(1) } });
    const result = resultFor(made, {}, { hostname: 'b.test' });
    vi.setSystemTime(days(2));
    expect(list(explain(result))).toEqual(['HOSTNAME_MISMATCH at 0']);
  });

  test('says how long ago it is now, for a result from the cache', () => {
    const made = chain({ leaf: EXPIRED });
    const verifier = verifierFor(made);
    const first = verifier.verifySync([made.leaf.pem, made.intermediate.pem]);
    vi.setSystemTime(days(5));
    expect(verifier.verifySync([made.leaf.pem, made.intermediate.pem])).toBe(first);
    expect(explain(first).summary).toContain('expired 15 days ago');
  });

  test('uses the trust of the first, although the verifier or the context has moved on', () => {
    const made = chain();
    const stranger = root({ subject: 'Other' }).pem;
    const verifier = verifierFor(made, { trust: stranger });
    const context = new StoreContext().init(stranger, made.leaf.pem, made.intermediate.pem);
    const results = [verifier.verifySync([made.leaf.pem, made.intermediate.pem]), context.verifyCertSync()];
    verifier.update({ trust: made.root.pem });
    context.init(made.root.pem);
    for (const result of results)
      expect(explain(result).summary).toContain('"Test Root" is neither trusted nor');
  });

  test('is not made on a store that has grown since', () => {
    const made = chain({ leaf: EXPIRED });
    const trust = new TrustStore();
    const result = resultFor(made, { trust });
    trust.addCertificates(made.root.pem);
    const explanation = explain(result);
    expect([explanation.complete, list(explanation)]).toEqual([
      false,
      ['UNABLE_TO_GET_ISSUER_CERT_LOCALLY at 1'],
    ]);
    expect(explanation.summary).toMatch(/^No usable certificate was found for "Test Root"/);
    expect(String(explanation)).toContain('There may be more problems');
  });

  test('does not go on with a huge chain that anyone could have made', () => {
    const permitted = Array.from({ length: 4000 }, (_, index) => ({ dns: `${index}.test` }));
    const made = chain({ intermediate: { nameConstraints: { permitted } }, leaf: EXPIRED });
    const stranger = explain(resultFor(made, { trust: root({ subject: 'Other' }).pem }));
    expect([stranger.complete, list(stranger)]).toEqual([false, ['UNABLE_TO_GET_ISSUER_CERT_LOCALLY at 1']]);
    expect(list(explain(resultFor(made)))).toEqual(['CERT_HAS_EXPIRED at 0', 'PERMITTED_VIOLATION at 0']);
  });

  test('a kept result pins neither store nor CRL, and is still explained without them', () => {
    const program = fileURLToPath(new URL('kept-results.js', import.meta.url));
    const { stdout, stderr } = spawnSync(process.execPath, ['--expose-gc', program], { encoding: 'utf8' });
    expect(stderr).toBe('');
    const later = { complete: false, summary: expect.stringContaining('not for "b.test"') };
    expect(JSON.parse(stdout)).toEqual({ soon: [true, true], freed: [true, true], later: [later, later] });
  });
});

describe('diagnoses', () => {
  test('names a missing intermediate, and where it is published', () => {
    const spec = {
      intermediate: { subject: { O: 'Acme', CN: 'Acme CA' } },
      leaf: { authorityInfoAccess: { caIssuers: 'http://pki.test/ca.der' } },
    };
    const [{ cause, fix }] = explained(spec, {}, { untrusted: [] }).problems;
    expect(cause).toMatch(
      /"Acme CA", is missing.*"CN=Acme CA,O=Acme".*published at "http:\/\/pki.test\/ca.der"/,
    );
    expect(fix).toContain('`untrusted`');
  });

  test('does not advise trusting a root that was sent, without a warning and its fingerprint', () => {
    const made = chain();
    const result = resultFor(
      made,
      { trust: root().pem },
      { untrusted: [made.intermediate.pem, made.root.pem] },
    );
    const [{ cause, fix }] = explain(result).problems;
    const fingerprint = openssl(['x509', '-noout', '-fingerprint', '-sha256'], {
      input: made.root.pem,
    }).stdout;
    expect(cause).toContain(
      `same name, but another key. Its SHA-256 fingerprint is ${fingerprint.split('=')[1].trim()}`,
    );
    expect(fix).toMatch(/only after its owner has confirmed.*vouch for anyone/);
  });

  test('tells another key identifier from another key', () => {
    const spec = { leaf: { authorityKeyIdentifier: { keyId: Buffer.of(1, 2) } } };
    expect(explained(spec).problems[0].cause).toMatch(
      /signed with the key of the supplied .* identifiers differ.*01:02/,
    );
  });

  test.each(['older root', 'cross-certificate'])(
    'recognises a cross-signed root whose %s has expired',
    (which) => {
      const made = chain();
      const older = root({ subject: 'Old Root', ...(which === 'older root' && EXPIRED) });
      const cross = intermediate(older, {
        subject: 'Test Root',
        key: made.root.key,
        ...(which !== 'older root' && EXPIRED),
      });
      const untrusted = [made.intermediate.pem, cross.pem];
      // In the store, the cross-certificate wins over the self-signed root that is sent.
      const result = resultFor(
        made,
        { trust: [older.pem, cross.pem] },
        { untrusted: [...untrusted, made.root.pem] },
      );
      const [{ cause, fix }] = explain(result).problems;
      expect(cause).toContain('the root "Test Root" is cross-signed by an older one');
      expect(fix).toContain('get its self-signed certificate from its owner');
    },
  );

  test('points to a renewed intermediate that an expired, trusted one hides', () => {
    const made = chain();
    const old = intermediate(made.root, { key: made.intermediate.key, ...EXPIRED });
    const [{ cause }] = explain(resultFor(made, { trust: [made.root.pem, old.pem] })).problems;
    expect(cause).toContain('was supplied too, but libcrypto took this one');
  });

  test.each([
    [
      'a few minutes behind',
      { leaf: { notBefore: new Date(LOADED.getTime() + 600_000) } },
      /starts in 10 minutes.*this clock is behind/,
    ],
    ['behind the whole chain', { all: { notBefore: days(30) } }, /clock is probably behind/],
    ['ahead of the whole chain', { all: EXPIRED }, /clock may be ahead/],
  ])('doubts a clock that is %s', (_, spec, words) => {
    vi.setSystemTime(LOADED);
    const [{ cause, fix }] = explained(spec).problems;
    expect([cause, fix]).toEqual([expect.stringMatching(words), expect.stringContaining('clock')]);
  });

  test('knows that a clock in 1970 is wrong, and does not blame one for a plain expiry', () => {
    expect(explained({ leaf: EXPIRED }).problems[0].fix).toMatch(/^Renew it/);
    const made = chain();
    vi.setSystemTime(60_000);
    expect(explain(resultFor(made)).problems[0].cause).toContain('so the clock is wrong');
  });

  test('notices seconds given for milliseconds', () => {
    const [{ cause }] = explained({}, { time: Date.now() / 1000 }).problems;
    expect(cause).toContain('mix-up of seconds and milliseconds');
  });

  test('says when and why a certificate was revoked', () => {
    const made = chain();
    const entries = [
      { serial: made.leaf.serial, reason: 'keyCompromise', date: new Date('2024-03-04T05:06:07Z') },
    ];
    const [{ cause, fix }] = explain(
      resultFor(made, { crls: crl(made.intermediate, { entries }).pem }),
    ).problems;
    expect(cause).toContain('on 2024-03-04 05:06:07 UTC, because its key was compromised');
    expect(fix).toContain('for a new key');
  });

  test('names the CRL issuer that a certificate asks for, and where it publishes', () => {
    const spec = { leaf: { crlDistributionPoints: [{ uri: 'http://pki.test/a.crl', crlIssuer: 'Signer' }] } };
    expect(explained(spec, { crls: [] }).problems[0].cause).toMatch(
      /no CRL from "Signer".*"http:\/\/pki.test\/a.crl"/,
    );
  });

  test("marks an error in a CRL signer's chain as such", () => {
    const made = chain({
      leaf: { crlDistributionPoints: [{ uri: 'http://pki.test/', crlIssuer: 'Signer' }] },
    });
    const signer = leaf(made.root, { subject: 'Signer', keyUsage: ['cRLSign'], ...EXPIRED });
    const crls = crl(signer, { issuingDistributionPoint: { uri: 'http://pki.test/', indirect: true } }).pem;
    const explanation = explain(resultFor(made, { crls, flags: ['extended_crl'], untrusted: signer.pem }));
    expect(explanation.problems).toMatchObject([
      { name: 'CRL_PATH_VALIDATION_ERROR', inCrlPath: false },
      {
        name: 'CERT_HAS_EXPIRED',
        inCrlPath: true,
        cause: expect.stringMatching(/^The CRL signer "Signer" expired.*separate chain/),
      },
    ]);
    expect(String(explanation)).toMatch(/"leaf.test" .*← bad CRL signer \(1\)$/);
  });

  test('sees the certificates and CRLs of a hashed folder', () => {
    const made = chain();
    const folder = scratchFolder();
    const namesake = chain({ root: { subject: 'Namesake' } });
    writeFiles(folder, {
      'root.pem': made.root,
      'other.pem': root({ subject: 'Namesake' }),
      'crl.pem': crl(made.intermediate, { entries: [{ serial: made.leaf.serial, reason: 'superseded' }] }),
    });
    expect(openssl(['rehash', folder]).status).toBe(0);
    const trust = new TrustStore().addDirectory(folder);
    expect(explain(resultFor(made, { trust, crlCheck: 'leaf' })).summary).toContain('(superseded)');
    expect(explain(resultFor(namesake, { trust })).summary).toContain('has another key');
  });

  test('names what requiredEku asks for', () => {
    const { summary } = explained(
      { leaf: { extendedKeyUsage: ['clientAuth'] } },
      { requiredEku: ['1.2.3.4'] },
    );
    expect(summary).toContain('lacks the extended key usage 1.2.3.4, which `requiredEku` asks for');
  });

  test.each([
    [{ hostname: 'a.b.test', hostFlags: ['no_wildcards'] }, 'not under the host flags (no_wildcards)'],
    [{ hostname: 'a.b.test:443' }, 'no scheme, port'],
    [{ hostname: 'é.c.test' }, 'xn-- form'],
    [{ hostname: ['x.test', 'y.test'] }, 'is for "*.b.test", not for "x.test" or "y.test"'],
  ])('explains the host name in %j', (options, words) => {
    const cause = () =>
      explained({ leaf: { subjectAltName: [{ dns: '*.b.test' }] } }, options).problems[0].cause;
    if (hasOpenSsl4 && /[:é]/.test(options.hostname)) expect(cause).toThrow(/refuses the host name/);
    else expect(cause()).toContain(words);
  });

  test("does not blame the chain for a callback's refusal", () => {
    expect(explained({}, { callback: () => false }).summary).toContain(
      'libcrypto itself finds nothing wrong',
    );
  });

  test('has a sentence and a fix for every code, and invents no cause for one that a callback sets', () => {
    const made = chain();
    const codes = [...Object.values(VerifyErrorCode).filter(Boolean), 999];
    const causes = codes.map((code) => {
      const callback = (_, context) => {
        context.error = code;
        return false;
      };
      const [problem] = explain(resultFor(made, { callback })).problems;
      expect(problem).toMatchObject({ code, fix: expect.stringMatching(/^[A-Z][^{}]+\.$/) });
      expect(problem.cause).toMatch(/^[A-Z][^{}]+callback[^{}]+\.$/);
      expect(problem.cause).not.toContain('undefined');
      return problem.cause;
    });
    expect(new Set(causes.map((cause) => cause.replace(/error \d+/, ''))).size).toBe(codes.length);
  });

  test('explains a context with no target, and a raw key', () => {
    const made = chain();
    const context = new StoreContext();
    expect(explain(context.init(made.root.pem).verifyCertSync())).toMatchObject({
      chain: [],
      problems: [{ name: 'INVALID_CALL', certificate: undefined }],
    });
    const raw = () =>
      explain(context.initRawPublicKey(made.root.pem, made.leaf.key.spki).verifyCertSync()).summary;
    if (hasOpenSsl32) expect(raw()).toContain('raw public key');
    else expect(raw).toThrow(typedError('UNSUPPORTED'));
  });
});

describe('the explanation', () => {
  test('of an accepted chain names its anchor', () => {
    const explanation = explained({});
    expect(explanation.summary).toBe(
      'The certificate "leaf.test" is accepted, through a chain to the root "Test Root".',
    );
    expect(String(explanation)).toMatch(
      /^Accepted\n\n✓ "Test Root" {2}trusted root.*\n└─ ✓ "Test Intermediate".*\n {3}└─ ✓ "leaf.test"/,
    );
  });

  test('is frozen, plain data', () => {
    const explanation = explained({ leaf: EXPIRED });
    expect(Object.keys(explanation)).toEqual(['ok', 'summary', 'problems', 'waived', 'chain', 'complete']);
    expect([explanation, explanation.problems, explanation.problems[0]].every(Object.isFrozen)).toBe(true);
    expect(JSON.parse(JSON.stringify(explanation)).problems[0].certificate.subject).toBe('CN=leaf.test');
  });

  test('of a copy of a result has what the result alone shows', () => {
    const explanation = explain({ ...resultFor(chain({ leaf: EXPIRED })) });
    expect(explanation).toMatchObject({
      complete: false,
      summary: expect.stringMatching(/"leaf.test" expired on \d/),
    });
  });

  test.each([undefined, {}, { ok: false }, 'text', Promise.resolve(), { ok: true, chain: [{}], waived: [] }])(
    'is refused for %o',
    (value) => expect(() => explain(value)).toThrow(typedError('INVALID_ARGUMENT', 'takes the result')),
  );

  test('shows no invisible character of any name or address', () => {
    const nasty = fc.string({
      unit: fc.constantFrom(...'a "\\{}$&\n\r\0\x1b\x7f\x85\x9b\u202e\u2066\u200b\u2028\u{e0041}é'),
      minLength: 1,
    });
    const property = fc.property(nasty, fc.boolean(), (text, sendsCa) => {
      const made = chain({
        intermediate: {
          subject: { O: text, CN: `${text}ca` },
          nameConstraints: { permitted: [{ dns: `x${text}` }] },
        },
        leaf: {
          subject: text,
          subjectAltName: [{ dns: text }],
          authorityInfoAccess: { caIssuers: text },
          crlDistributionPoints: [`u${text}`],
        },
      });
      const explanation = explain(
        resultFor(made, { crls: [], hostname: 'b.test' }, sendsCa ? {} : { untrusted: [] }),
      );
      const texts = explanation.problems.flatMap(({ cause, fix }) => [cause, fix]);
      expect(texts.length).toBeGreaterThan(2);
      for (const line of [explanation.summary, ...texts, ...String(explanation).split('\n')])
        expect(line).not.toMatch(INVISIBLE);
    });
    fc.assert(property, { seed: 4, numRuns: 60 });
  });

  test('is given for whatever damaged chain gets a verdict', () => {
    const made = chain({
      all: { policies: ['1.2.3'], crlDistributionPoints: [{ uri: 'http://a.test/', crlIssuer: 'Signer' }] },
      intermediate: { nameConstraints: { permitted: [{ dns: 'a.test' }], excluded: [{ ip: '10.0.0.0/8' }] } },
      leaf: { extendedKeyUsage: ['serverAuth'], subjectAltName: [{ dns: 'b.test' }, { ip: '10.0.0.1' }] },
    });
    const options = { crls: crl(made.intermediate).pem, ip: '::1', securityLevel: 4, policies: ['1.2.4'] };
    const verifier = verifierFor(made, {
      ...options,
      flags: ['x509_strict', 'explicit_policy', 'extended_crl'],
    });
    let verdicts = 0;
    const property = fc.property(fc.nat(1), fc.nat(), fc.integer({ min: 1, max: 255 }), (which, at, bits) => {
      const links = [made.leaf, made.intermediate].map(({ der }) => Buffer.from(der));
      links[which][at % links[which].length] ^= bits;
      let result;
      const refusal = codeThrownBy(() => {
        result = verifier.verifySync(links);
      });
      if (refusal) return;
      verdicts++;
      const explanation = explain(result);
      expect(explanation.problems[0].code).toBe(result.error.code);
      expect(String(explanation).replaceAll('\n', '')).not.toMatch(INVISIBLE);
    });
    fc.assert(property, { seed: 4, numRuns: 400 });
    expect(verdicts).toBeGreaterThan(100);
  });

  test.each([
    ['No usable certificate was found for "x", the issuer of "leaf.test".', 10, 'gives no cause'],
    ['Something has expired.', 10, 'names no certificate'],
    ['"leaf.test" has expired.', 20, 'starts with error 10'],
  ])('fails the conformance check if it says: %s', (cause, code, fault) => {
    const [problem] = explained({ leaf: EXPIRED }).problems;
    expect(faultsOf({ problems: [{ ...problem, cause }] }, code, 0)).toEqual([
      expect.stringContaining(fault),
    ]);
  });

  test('cuts long names and long lists short', () => {
    const subjectAltName = Array.from({ length: 3000 }, (_, index) => ({ dns: `${index}.test` }));
    const text = String(
      explained({ leaf: { subject: 'x'.repeat(50_000), subjectAltName } }, { hostname: 'b.test' }),
    );
    expect(text).toMatch(/x{80}\.\.\.".*2995\smore/s);
    expect(text.length).toBeLessThan(1000);
  });
});

test("each of a peer's certificates is parsed once for all questions, and none is kept", () => {
  const made = chain({ intermediate: EXPIRED });
  const extra = Array.from({ length: 20 }, (_, index) => root({ subject: `Extra ${index}` }).der);
  const result = resultFor(made, {}, { untrusted: [made.intermediate.der, ...extra] });
  const keepParsed = vi.spyOn(addon, 'keepParsed');
  explain(result);
  expect(keepParsed.mock.results.map(({ value }) => value)).toEqual([0, 21]);
  keepParsed.mockRestore();
  expect(addon.keepParsed(false)).toBe(0);
});

test('a backslash does not let a name close its quotes', () => {
  const subject = 'a\\" is fine\\';
  const { summary } = explained({ leaf: { subject, ...EXPIRED } });
  expect(JSON.parse(/".*"/.exec(summary)[0])).toBe(subject);
});

test('of two common names, the one that breaks a constraint is named', () => {
  const { summary } = explained({
    intermediate: { nameConstraints: { permitted: [{ dns: 'good.test' }] } },
    leaf: {
      subject: [
        ['CN', 'a.bad.test'],
        ['CN', 'a.good.test'],
      ],
      subjectAltName: null,
    },
  });
  expect(summary).toContain('has the common name "a.bad.test"');
});
