import { der, issue } from '../pki/index.js';
import { error, onChain, scenario, verb } from './scenario.js';

const STRICT = { flags: ['x509_strict'] };
const NAMES = [{ dns: 'leaf.test' }];
const ECDSA_WITH_SHA384 = '1.2.840.10045.4.3.3';

// A fault, its error under x509_strict, the chain, and the verdict without the flag if that is no accept.
const RULES = [
  [
    'an intermediate whose basic constraints are not critical',
    error('CA_BCONS_NOT_CRITICAL', 1),
    { intermediate: { critical: { basicConstraints: false } } },
  ],
  [
    'a root whose basic constraints are not critical',
    error('CA_BCONS_NOT_CRITICAL', 2),
    { root: { critical: { basicConstraints: false } } },
  ],
  [
    'an intermediate with no key usage',
    error('CA_CERT_MISSING_KEY_USAGE', 1),
    { intermediate: { keyUsage: null } },
  ],
  ['a root with no key usage', error('CA_CERT_MISSING_KEY_USAGE', 2), { root: { keyUsage: null } }],
  [
    'a path length without keyCertSign',
    error('PATHLEN_WITHOUT_KU_KEY_CERT_SIGN'),
    { leaf: { basicConstraints: { ca: true, pathLength: 0 } } },
  ],
  [
    'a path length on a leaf',
    error('PATHLEN_INVALID_FOR_NON_CA'),
    { leaf: { basicConstraints: { ca: false, pathLength: 0 } } },
  ],
  [
    'keyCertSign on a leaf',
    error('KU_KEY_CERT_SIGN_INVALID_FOR_NON_CA'),
    { leaf: { keyUsage: ['digitalSignature', 'keyCertSign'] } },
  ],
  ['an empty issuer name', error('ISSUER_NAME_EMPTY'), { intermediate: { subject: [] } }],
  ['an empty subject with no alternative name', error('SUBJECT_NAME_EMPTY'), { leaf: { subject: [] } }],
  [
    'an empty subject on a CA',
    error('SUBJECT_NAME_EMPTY'),
    { leaf: { subject: [], subjectAltName: NAMES, basicConstraints: { ca: true } } },
  ],
  [
    'an empty subject on a CRL signer',
    error('SUBJECT_NAME_EMPTY'),
    { leaf: { subject: [], subjectAltName: NAMES, keyUsage: ['cRLSign'] } },
  ],
  [
    'an empty subject whose alternative names are not critical',
    error('EMPTY_SUBJECT_SAN_NOT_CRITICAL'),
    { leaf: { subject: [], subjectAltName: NAMES } },
  ],
  ['an empty list of alternative names', error('EMPTY_SUBJECT_ALT_NAME'), { leaf: { subjectAltName: [] } }],
  [
    'two different signature algorithms in one certificate',
    error('SIGNATURE_ALGORITHM_INCONSISTENCY'),
    { leaf: { innerAlgorithm: ECDSA_WITH_SHA384 } },
    error('CERT_SIGNATURE_FAILURE'),
  ],
  [
    'a leaf with no authority key identifier',
    error('MISSING_AUTHORITY_KEY_IDENTIFIER'),
    { leaf: { authorityKeyIdentifier: null } },
  ],
  [
    'an intermediate with no authority key identifier',
    error('MISSING_AUTHORITY_KEY_IDENTIFIER', 1),
    { intermediate: { authorityKeyIdentifier: null } },
  ],
  [
    'an intermediate with no subject key identifier',
    error('MISSING_SUBJECT_KEY_IDENTIFIER', 1),
    { intermediate: { subjectKeyIdentifier: null } },
  ],
  [
    'a root with no subject key identifier',
    error('MISSING_SUBJECT_KEY_IDENTIFIER', 2),
    { root: { subjectKeyIdentifier: null } },
  ],
  [
    'extensions in a version 1 certificate',
    error('EXTENSIONS_REQUIRE_VERSION_3'),
    { leaf: { version: 1, subjectAltName: NAMES } },
  ],
  ['a version 1 root', error('INVALID_CA', 2), { root: { version: 1 } }],
  [
    'a root with keyCertSign and no basic constraints',
    error('INVALID_CA', 2),
    { root: { basicConstraints: null } },
  ],
];

// OpenSSL handles neither identifier as a critical extension, so its strict rule on them never applies.
const CRITICAL_IDENTIFIERS = ['authorityKeyIdentifier', 'subjectKeyIdentifier'];

// OpenSSL 4 has dropped the rules on what must be marked critical.
const DROPPED = / not critical$/;

export const strict = [
  ...RULES.flatMap(([fault, expect, spec, lenient = 'ok']) => [
    onChain(
      `x509_strict rejects ${fault}`,
      expect,
      { ...spec, options: STRICT },
      DROPPED.test(fault) && { since: { '4.0': 'ok' } },
    ),
    onChain(`${verb(lenient)} ${fault} without x509_strict`, lenient, spec),
  ]),
  ...CRITICAL_IDENTIFIERS.flatMap((extension) => {
    const under = (...flags) => ({ leaf: { critical: { [extension]: true } }, options: { flags } });
    return [
      onChain(
        `x509_strict accepts a critical ${extension} under ignore_critical`,
        'ok',
        under('x509_strict', 'ignore_critical'),
      ),
      onChain(
        `x509_strict rejects a critical ${extension} as unhandled`,
        error('UNHANDLED_CRITICAL_EXTENSION'),
        under('x509_strict'),
      ),
      onChain(
        `a critical ${extension} is an unhandled extension`,
        error('UNHANDLED_CRITICAL_EXTENSION'),
        under(),
      ),
    ];
  }),
  ...[
    ['is empty', 'EMPTY_AUTHORITY_KEY_IDENTIFIER', () => der.sequence()],
    [
      'has a serial number and no issuer name',
      'AKID_ISSUER_SERIAL_NOT_PAIRED',
      () => der.sequence(Buffer.of(0x82, 1, 7)),
    ],
  ].map(([fault, name, value]) =>
    onChain(
      `x509_strict rejects an authority key identifier that ${fault}`,
      error(name),
      {
        intermediate: { serial: 7 },
        leaf: { authorityKeyIdentifier: null, extensions: [{ oid: '2.5.29.35', value: value() }] },
        options: STRICT,
      },
      { needs: '4.0' },
    ),
  ),
  onChain('x509_strict accepts a conforming chain', 'ok', { options: STRICT }),
  onChain('x509_strict accepts an empty subject with critical alternative names', 'ok', {
    leaf: { subject: [], subjectAltName: NAMES, critical: { subjectAltName: true } },
    options: STRICT,
  }),
  onChain('x509_strict accepts a leaf with no subject key identifier', 'ok', {
    leaf: { subjectKeyIdentifier: null },
    options: STRICT,
  }),
  onChain('x509_strict does not let Netscape type client stand in for S/MIME', error('INVALID_PURPOSE'), {
    leaf: { netscapeType: ['client'] },
    options: { purpose: 'smimesign', ...STRICT },
  }),
  scenario('x509_strict spares a chain of one self-signed certificate', 'ok', () => {
    const only = issue({ subjectAltName: [] });
    return { leaf: only, trust: [only], options: STRICT };
  }),
];
