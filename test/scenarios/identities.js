import { error, onChain } from './scenario.js';

const alt = (kind, ...values) => ({
  label: `${kind} ${values.map((value) => JSON.stringify(value)).join(' and ')}`,
  leaf: { subjectAltName: values.map((value) => ({ [kind]: value })) },
});
const commonName = (subject) => ({ label: `common name ${subject}`, leaf: { subject } });
const both = (first, second) => ({
  label: `${first.label} beside ${second.label}`,
  leaf: { ...first.leaf, ...second.leaf },
});

// What the leaf holds, the values that match it, and the values that do not.
const TABLES = {
  hostname: [
    [
      alt('dns', 'a.example.test', 'b.example.test'),
      ['a.example.test', 'B.Example.TEST', '.example.test'],
      ['c.example.test', 'example.test', 'a.example.test.'],
    ],
    [alt('dns', '*.example.test'), ['a.example.test'], ['example.test', 'a.b.example.test']],
    [alt('dns', 'w*.example.test'), ['www.example.test'], ['api.example.test']],
    [alt('dns', '*.test'), [], ['example.test']],
    [alt('dns', 'a.*.example.test'), [], ['a.b.example.test']],
    [alt('dns', 'bank.test\0.evil.test'), [], ['bank.test']],
    [alt('ip', '192.0.2.1'), [], ['192.0.2.1']],
    [commonName('cn.test'), ['cn.test'], ['other.test']],
    [both(commonName('cn.test'), alt('dns', 'san.test')), ['san.test'], ['cn.test']],
    [both(commonName('cn.test'), alt('email', 'a@cn.test')), ['cn.test'], []],
  ],
  email: [
    [
      alt('email', 'ann@example.test'),
      ['ann@example.test', 'ann@EXAMPLE.test'],
      ['Ann@example.test', 'bob@example.test'],
    ],
    [
      { label: 'an address in the subject', leaf: { subject: { emailAddress: 'ann@example.test' } } },
      ['ann@example.test'],
      ['bob@example.test'],
    ],
  ],
  ip: [
    [alt('ip', '192.0.2.1'), ['192.0.2.1'], ['192.0.2.2', '::ffff:192.0.2.1']],
    [alt('ip', '2001:db8::1'), ['2001:db8::1', '2001:DB8:0:0:0:0:0:1'], ['2001:db8::2']],
    [alt('dns', '192.0.2.1'), [], ['192.0.2.1']],
    [commonName('192.0.2.1'), [], ['192.0.2.1']],
  ],
};
const MISMATCHES = { hostname: 'HOSTNAME_MISMATCH', email: 'EMAIL_MISMATCH', ip: 'IP_ADDRESS_MISMATCH' };

/** OpenSSL 4 does not take a malformed name to check for. */
const REFUSED = { until: '4.0' };

export const identities = [
  ...Object.entries(TABLES).flatMap(([option, rows]) =>
    rows.flatMap(([{ label, leaf }, matching, others]) => {
      const row = (relation, expect) => (value) =>
        onChain(
          `${option} ${value} ${relation} ${label}`,
          expect,
          { leaf, options: { [option]: value } },
          value.endsWith('.') && REFUSED,
        );
      return [
        ...matching.map(row('matches', 'ok')),
        ...others.map(row('does not match', error(MISMATCHES[option]))),
      ];
    }),
  ),
  onChain('a matching host name does not excuse a wrong IP address', error('IP_ADDRESS_MISMATCH'), {
    options: { hostname: 'leaf.test', ip: '192.0.2.1' },
  }),
];
