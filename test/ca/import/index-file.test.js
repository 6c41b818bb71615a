import { expect, test } from 'vitest';
import { readIndex } from '../../../src/ca/import/index-file.ts';
import { readSubjectLine } from '../../../src/ca/import/subject-line.ts';

const row = ({
  status = 'V',
  expiry = '300102030405Z',
  revoked = '',
  serial = '1A',
  subject = '/CN=a',
} = {}) => [status, expiry, revoked, serial, 'unknown', subject].join('\t');
const read = (content) => readIndex(Buffer.from(content), 'index.txt');

test.each([
  ['491231235959Z', '2049-12-31T23:59:59Z'],
  ['500101000000Z', '1950-01-01T00:00:00Z'],
  ['20510203040506Z', '2051-02-03T04:05:06Z'],
  ['9902030405Z', '1999-02-03T04:05:00Z'],
])('%s is %s, as in RFC 5280', (time, iso) => {
  const [{ notAfter, revokedAt }] = read(row({ status: 'R', expiry: time, revoked: time }));
  expect([notAfter, revokedAt]).toEqual([new Date(iso), new Date(iso)]);
});

const TWO = `${row()}\n${row({ status: 'R', serial: '1B', revoked: '250101000000Z,superseded', subject: '' })}\n`;

test.each([
  ['CRLF and a mark', `\ufeff${TWO.replaceAll('\n', '\r\n')}`],
  ['UTF-16', Buffer.from(`\ufeff${TWO}`, 'utf16le')],
  ['trimmed ends', TWO.trimEnd()],
  ['comments and empty lines', `# old CA\n\n${TWO}\t\t\n\x1a`],
  ['lower case and padding', TWO.replace('1B', '001b').replace('superseded', 'SUPERSEDED')],
])('an index with %s keeps its revocation', (_, content) => {
  expect(read(content)).toMatchObject([
    { serialNumber: '1A', revokedAt: undefined },
    { serialNumber: '1B', revokedAt: new Date('2025-01-01'), reason: 'superseded' },
  ]);
});

test.each([
  [row({ status: 'S' }), 'the status is "S"'],
  [row({ status: 'R' }), 'the revocation date is ""'],
  [row({ status: 'E', revoked: '250101000000Z' }), 'the status is E, but there is a revocation date'],
  [row({ status: 'R', revoked: '250101000000Z,stolen' }), '"stolen" is not a reason'],
  [row({ expiry: '300230000000Z' }), 'the expiry date is "300230000000Z"'],
  [row({ expiry: '2030-01-01' }), 'the expiry date is "2030-01-01"'],
  [row({ serial: '1.00E+10' }), 'the serial number is "1.00E+10"'],
  [row({ serial: '0001' }), 'serial number 01 is on line 1 too'],
  [row().replaceAll('\t', '    '), 'a row has six fields with tabs between them, and it has no tab'],
  [row() + row({ serial: '1B' }), 'a row has six fields with tabs between them, and it has 11'],
  ['R\t300102030405Z\t2501', 'a row has six fields with tabs between them, and it has only 3'],
])('%j is refused with its line', (bad, words) => {
  expect(() => read(`${row({ serial: '01' })}\n\n${bad}\n`)).toThrow(`index.txt, line 3: ${words}`);
});

test.each([
  [
    '/O=A, Inc./CN=al/emailAddress=al@a.test',
    'emailAddress=al@a.test,CN=al,O=A\\, Inc.',
    ['al', 'al@a.test'],
  ],
  ['/CN=Zo\\xC3\\xAB', 'CN=Zoë', ['Zoë']],
  ['/CN=Zo\\xEB', 'CN=Zoë', ['Zoë']],
  ['/CN=\\x00Z\\x00o\\x00\\xEB', 'CN=Zoë', ['Zoë']],
  ['/CN=host/a.test', 'CN=host/a.test', ['host/a.test']],
  ['/O=x\\/CN=admin', 'O=x/CN=admin', []],
])('the subject %s is %s', (line, subject, names) => {
  const found = readSubjectLine(line);
  expect([found.subject, found.names.map(([, value]) => value)]).toEqual([subject, names]);
});
