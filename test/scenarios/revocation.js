import { crl, days, generateKey, intermediate, leaf, root } from '../pki/index.js';
import { error, onChain } from './scenario.js';

const SERIAL = 0x1234;
const URI = 'http://crl.test/a.crl';
const revoked = error('CERT_REVOKED');
const noCrl = error('UNABLE_TO_GET_CRL');
const wrongScope = error('DIFFERENT_CRL_SCOPE');
const LISTED = { entries: [SERIAL] };
const STALE = { thisUpdate: days(-10), nextUpdate: days(-5) };
const UNKNOWN_CRITICAL = { extensions: [{ oid: '1.3.6.1.4.1.32473.1', critical: true }] };
const CHAIN = { crlCheck: 'chain' };

const flags = (...names) => ({ options: { flags: names } });
const scope = (issuingDistributionPoint) => ({ issuingDistributionPoint });
const listedFor = (reason) => ({ entries: [{ serial: SERIAL, reason }] });

/** Checks the leaf against CRLs that its issuer signs, one for each entry of `crls`. */
function against(name, expect, crls, spec = {}, traits = undefined) {
  return onChain(
    name,
    expect,
    {
      ...spec,
      leaf: { serial: SERIAL, ...spec.leaf },
      options: { crlCheck: 'leaf', ...spec.options },
      alter: (made) => ({
        crls: crls.map((options) => crl(made.intermediate, options)),
        ...spec.alter?.(made),
      }),
    },
    traits,
  );
}

const bothCrls = (rootEntries) => (made) => ({
  crls: [crl(made.intermediate), crl(made.root, { entries: rootEntries(made) })],
});

const SOME_REASONS = scope({ reasons: ['keyCompromise', 'cACompromise'] });
const OTHER_REASONS = scope({
  reasons: [
    'affiliationChanged',
    'superseded',
    'cessationOfOperation',
    'certificateHold',
    'privilegeWithdrawn',
    'aACompromise',
  ],
});
const POINT = { leaf: { crlDistributionPoints: [URI] } };

const BASE = { number: 5, freshestCrl: ['http://crl.test/delta.crl'] };
const DELTA = { number: 6, deltaOf: 5 };
// Without extended_crl, older patch releases such as 3.0.19 take a delta CRL for a complete one.
const DELTAS = flags('use_deltas', 'extended_crl');

const SIGNER = 'CRL Signer';
const FOR_THE_LEAF = [{ serial: SERIAL, certificateIssuer: 'Test Intermediate' }];

/** The leaf names another CRL issuer, which the root certifies, or else `otherRoot`. */
function indirect(name, expect, { entries, signerOptions, otherRoot, signerRevoked, options } = {}) {
  return against(name, expect, [], {
    leaf: { crlDistributionPoints: [{ uri: URI, crlIssuer: SIGNER }] },
    options: options ?? { flags: ['extended_crl'] },
    alter(made) {
      const anchor = otherRoot ? root({ subject: 'Other Root' }) : made.root;
      const signer = leaf(anchor, { subject: SIGNER, keyUsage: ['cRLSign'], ...signerOptions });
      return {
        trust: [...new Set([made.root, anchor])],
        untrusted: [made.intermediate, signer],
        crls: [
          crl(signer, { entries, ...scope({ uri: URI, indirect: true }) }),
          crl(anchor, { entries: signerRevoked ? [signer] : [] }),
        ],
      };
    },
  });
}
const badPath = error('CRL_PATH_VALIDATION_ERROR');

export const revocation = [
  against('accepts a leaf against an empty CRL', 'ok', [{}]),
  against('accepts a leaf that a long CRL does not list', 'ok', [{ filler: 2000 }]),
  against('rejects a revoked leaf', revoked, [LISTED]),
  against('finds a revoked leaf in a long CRL', revoked, [{ ...LISTED, filler: 2000 }]),
  against('rejects a leaf on hold', revoked, [listedFor('certificateHold')]),
  against('rejects a leaf whose revocation date is still to come', revoked, [
    { entries: [{ serial: SERIAL, date: days(5) }] },
  ]),
  against('rejects a leaf in a version 1 CRL', revoked, [{ ...LISTED, version: 1 }]),
  against('tells a serial number from its negative', 'ok', [{ entries: [-SERIAL] }]),
  against('rejects a leaf when there is no CRL', noCrl, []),
  against("does not take the root's CRL for the intermediate's", noCrl, [], {
    alter: (made) => ({ crls: [crl(made.root)] }),
  }),
  against("does not take a CRL from another key with the issuer's name", noCrl, [], {
    alter: (made) => ({ crls: [crl(intermediate(made.root))] }),
  }),
  against('rejects a CRL with a damaged signature', error('CRL_SIGNATURE_FAILURE'), [{ badSignature: true }]),
  against('rejects a CRL that another key signed', error('CRL_SIGNATURE_FAILURE'), [
    { signingKey: generateKey() },
  ]),
  against('rejects a CRL whose issuer lacks cRLSign', error('KEYUSAGE_NO_CRL_SIGN'), [{}], {
    intermediate: { keyUsage: ['keyCertSign'] },
  }),
  against('rejects a CRL with an unknown critical extension', error('UNHANDLED_CRITICAL_CRL_EXTENSION'), [
    UNKNOWN_CRITICAL,
  ]),
  against(
    'rejects a CRL with an unknown critical extension on any entry',
    error('UNHANDLED_CRITICAL_CRL_EXTENSION'),
    [{ entries: [{ serial: 1, ...UNKNOWN_CRITICAL }] }],
  ),
  against(
    'ignore_critical accepts a CRL with an unknown critical extension',
    'ok',
    [UNKNOWN_CRITICAL],
    flags('ignore_critical'),
  ),

  against('rejects an expired CRL', error('CRL_HAS_EXPIRED'), [STALE]),
  against('rejects a CRL that is not yet valid', error('CRL_NOT_YET_VALID'), [{ thisUpdate: days(5) }]),
  against('judges a CRL at the given time', error('CRL_HAS_EXPIRED'), [{}], { options: { time: days(60) } }),
  against('no_check_time accepts an expired CRL', 'ok', [STALE], flags('no_check_time')),
  against('accepts a CRL with no nextUpdate', 'ok', [{ nextUpdate: null }]),
  against('rejects a thisUpdate with a time zone', error('ERROR_IN_CRL_LAST_UPDATE_FIELD'), [
    { thisUpdate: '20200101000000+0100' },
  ]),
  against('rejects a nextUpdate with a time zone', error('ERROR_IN_CRL_NEXT_UPDATE_FIELD'), [
    { nextUpdate: '20490101000000+0100' },
  ]),
  against('prefers a current CRL to an expired one', 'ok', [{ ...STALE, ...LISTED }, {}]),
  against('takes the newer CRL when it comes last', revoked, [{ thisUpdate: days(-3) }, LISTED]),
  against('takes the newer CRL when it comes first', revoked, [LISTED, { thisUpdate: days(-3) }]),

  against('a leaf check misses a revoked intermediate', 'ok', [], {
    alter: bothCrls((made) => [made.intermediate]),
  }),
  against('a chain check accepts a chain that no CRL lists', 'ok', [], {
    options: CHAIN,
    alter: bothCrls(() => []),
  }),
  against('a chain check rejects a revoked intermediate', error('CERT_REVOKED', 1), [], {
    options: CHAIN,
    alter: bothCrls((made) => [made.intermediate]),
  }),
  against(
    'a chain check rejects a root that revoked itself, before OpenSSL 3.5.10',
    error('CERT_REVOKED', 2),
    [],
    { options: CHAIN, alter: bothCrls((made) => [made.root]) },
    { since: { '3.5.10': 'ok' } },
  ),
  against("a chain check needs the root's CRL", error('UNABLE_TO_GET_CRL', 1), [{}], { options: CHAIN }),

  against("accepts a CRL for the leaf's distribution point", 'ok', [scope({ uri: URI })], POINT),
  against(
    'rejects a CRL for another distribution point',
    wrongScope,
    [scope({ uri: 'http://crl.test/b.crl' })],
    POINT,
  ),
  against('accepts a CRL for end entities alone', 'ok', [scope({ onlyUser: true })]),
  against('rejects a CRL for CAs alone', wrongScope, [scope({ onlyCa: true })]),
  against('rejects a CRL for attribute certificates alone', wrongScope, [scope({ onlyAttribute: true })]),
  against('passes over a CRL whose scope contradicts itself', noCrl, [
    scope({ onlyUser: true, onlyCa: true }),
  ]),
  against('passes over CRLs split by reason without extended_crl', noCrl, [SOME_REASONS, OTHER_REASONS]),
  against(
    'extended_crl accepts CRLs that cover all reasons together',
    'ok',
    [SOME_REASONS, OTHER_REASONS],
    flags('extended_crl'),
  ),
  against(
    'extended_crl rejects CRLs that leave a reason uncovered',
    noCrl,
    [SOME_REASONS],
    flags('extended_crl'),
  ),
  against(
    'extended_crl finds a leaf in the second CRL of a split',
    revoked,
    [SOME_REASONS, { ...OTHER_REASONS, ...listedFor('superseded') }],
    flags('extended_crl'),
  ),

  against(
    'use_deltas rejects a leaf that a delta CRL lists',
    revoked,
    [BASE, { ...DELTA, ...LISTED }],
    DELTAS,
  ),
  against(
    'disregards a delta CRL without use_deltas',
    'ok',
    [BASE, { ...DELTA, ...LISTED }],
    flags('extended_crl'),
  ),
  against(
    'use_deltas disregards a delta CRL that no freshestCrl announces',
    'ok',
    [{ number: 5 }, { ...DELTA, ...LISTED }],
    DELTAS,
  ),
  against(
    'use_deltas disregards a delta CRL for a later base',
    'ok',
    [BASE, { number: 9, deltaOf: 8, ...LISTED }],
    DELTAS,
  ),
  against('use_deltas keeps what the base CRL lists', revoked, [{ ...BASE, ...LISTED }, DELTA], DELTAS),
  against(
    'a delta CRL lifts a hold',
    'ok',
    [
      { ...BASE, ...listedFor('certificateHold') },
      { ...DELTA, ...listedFor('removeFromCRL') },
    ],
    DELTAS,
  ),
  against(
    'rejects a delta CRL with a damaged signature',
    error('CRL_SIGNATURE_FAILURE'),
    [BASE, { ...DELTA, badSignature: true }],
    DELTAS,
  ),
  against('a delta CRL does not stand in for its base', noCrl, [DELTA], DELTAS),

  indirect('extended_crl accepts a leaf against an indirect CRL', 'ok'),
  indirect('extended_crl rejects a leaf that an indirect CRL lists', revoked, { entries: FOR_THE_LEAF }),
  indirect("an indirect CRL's entry for another issuer does not revoke the leaf", 'ok', {
    entries: [SERIAL],
  }),
  indirect('passes over an indirect CRL without extended_crl', noCrl, { options: {} }),
  indirect('rejects an indirect CRL whose signer is forged', badPath, {
    signerOptions: { badSignature: true },
  }),
  indirect("a leaf check misses that an indirect CRL's signer is revoked", 'ok', { signerRevoked: true }),
  indirect('a chain check rejects an indirect CRL whose signer is revoked', badPath, {
    signerRevoked: true,
    options: { ...CHAIN, flags: ['extended_crl'] },
  }),
  indirect('rejects an indirect CRL from under another trusted root', badPath, { otherRoot: true }),
];
