import { days } from '../pki/index.js';
import { DEPTHS, error, onChain, verb, withArticle } from './scenario.js';

const PAST = { notBefore: days(-20), notAfter: days(-10) };
const FUTURE = { notBefore: days(10), notAfter: days(20) };
const IN_2040 = { notBefore: new Date('2040-01-01T00:00:00Z'), notAfter: new Date('2041-01-01T00:00:00Z') };
const NO_CLOCK = { flags: ['no_check_time'] };

const MOMENTS = [
  ['one second before notBefore', '2039-12-31T23:59:59Z', error('CERT_NOT_YET_VALID', 2)],
  ['at notBefore', '2040-01-01T00:00:00Z', 'ok'],
  ['one second before notAfter', '2040-12-31T23:59:59Z', 'ok'],
  // RFC 5280 includes this second; OpenSSL 3 does not.
  ['at notAfter', '2041-01-01T00:00:00Z', error('CERT_HAS_EXPIRED', 2), { since: { '4.0': 'ok' } }],
  ['one second after notAfter', '2041-01-01T00:00:01Z', error('CERT_HAS_EXPIRED', 2)],
];

export const validity = [
  ...Object.entries(DEPTHS).flatMap(([position, depth]) => [
    onChain(`rejects ${withArticle(position)} that has expired`, error('CERT_HAS_EXPIRED', depth), {
      [position]: PAST,
    }),
    onChain(`rejects ${withArticle(position)} that is not yet valid`, error('CERT_NOT_YET_VALID', depth), {
      [position]: FUTURE,
    }),
  ]),
  ...MOMENTS.map(([moment, time, expect, traits]) =>
    onChain(
      `${verb(expect)} a chain ${moment}`,
      expect,
      { all: IN_2040, options: { time: new Date(time) } },
      traits,
    ),
  ),
  onChain('accepts an expired chain at a time when it was valid', 'ok', {
    all: PAST,
    options: { time: days(-15) },
  }),
  onChain('takes the start of 1970 as a time, not as no time', error('CERT_NOT_YET_VALID', 2), {
    options: { time: new Date(0) },
  }),
  onChain('no_check_time accepts dates in the past and the future', 'ok', {
    leaf: PAST,
    intermediate: FUTURE,
    options: NO_CLOCK,
  }),
  onChain(
    'a given time wins over no_check_time, before OpenSSL 4',
    error('CERT_HAS_EXPIRED'),
    {
      leaf: PAST,
      options: { ...NO_CLOCK, time: days(0) },
    },
    { since: { '4.0': 'ok' } },
  ),
  onChain('accepts a chain valid from 1950 to 9999', 'ok', {
    all: { notBefore: '500101000000Z', notAfter: '99991231235959Z' },
  }),
  onChain('rejects a notBefore with a time zone', error('ERROR_IN_CERT_NOT_BEFORE_FIELD'), {
    leaf: { notBefore: '20200101000000+0100' },
  }),
  onChain('rejects a notAfter with a time zone', error('ERROR_IN_CERT_NOT_AFTER_FIELD'), {
    leaf: { notAfter: '20490101000000+0100' },
  }),
];
