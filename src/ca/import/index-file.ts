// index.txt, the database of `openssl ca` and so of easy-rsa: a row of six fields for each certificate.
import { errorWith } from '../../base/errors.js';
import { describe } from '../../base/options.js';
import { textOf } from '../../input/charset.js';
import type { RevocationReason } from '../../x509/crl.js';
import { readSerial } from '../values/serial-number.js';

export interface IndexRow {
  readonly line: number;
  /** Upper-case hexadecimal, in whole bytes with no leading zero byte. */
  readonly serialNumber: string;
  readonly notAfter: Date;
  readonly revokedAt: Date | undefined;
  readonly reason: RevocationReason | undefined;
  /** Such as `/O=Example/CN=alice`. */
  readonly subjectLine: string;
}

/** By their names in lower case. The last three stand for a reason that has a time or an OID after it. */
const REASONS = new Map<string, RevocationReason>([
  ['unspecified', 'unspecified'],
  ['keycompromise', 'keyCompromise'],
  ['cacompromise', 'cACompromise'],
  ['affiliationchanged', 'affiliationChanged'],
  ['superseded', 'superseded'],
  ['cessationofoperation', 'cessationOfOperation'],
  ['certificatehold', 'certificateHold'],
  ['removefromcrl', 'removeFromCRL'],
  ['privilegewithdrawn', 'privilegeWithdrawn'],
  ['aacompromise', 'aACompromise'],
  ['holdinstruction', 'certificateHold'],
  ['keytime', 'keyCompromise'],
  ['cakeytime', 'cACompromise'],
]);

class RowFault extends Error {}

/** UTCTime or GeneralizedTime. Early releases wrote UTCTime with no seconds. */
function timeOf(text: string, what: string): Date {
  let digits = /^(\d{10}|\d{12}|\d{14})Z$/i.exec(text)?.[1] ?? '';
  if (digits.length < 14) digits = `${digits < '50' ? '20' : '19'}${digits.padEnd(12, '0')}`;
  const iso = digits.replace(/(....)(..)(..)(..)(..)(..)/, '$1-$2-$3T$4:$5:$6.000Z');
  const date = new Date(iso);
  // The comparison refuses 30 February, which Date would take for a day in March.
  if (date.toJSON() === iso) return date;
  throw new RowFault(`the ${what} is ${describe(text)}, not a time such as 270131235959Z.`);
}

function revocationOf(status: string, field: string): Pick<IndexRow, 'revokedAt' | 'reason'> {
  if (status !== 'R') {
    if (field === '') return { revokedAt: undefined, reason: undefined };
    throw new RowFault(
      `the status is ${status}, but there is a revocation date. Make the status R, or remove the date.`,
    );
  }
  const [time = '', name = ''] = field.split(',').map((part) => part.trim());
  const reason = REASONS.get(name.toLowerCase());
  if (name !== '' && !reason) throw new RowFault(`${describe(name)} is not a reason for revocation.`);
  return { revokedAt: timeOf(time, 'revocation date'), reason };
}

function rowOf(text: string, line: number): IndexRow {
  const fields = text.split('\t').map((field) => field.trim());
  // An editor that trims lines takes the last tab from a row with an empty subject.
  if (fields.length === 5 && fields[4] === 'unknown') fields.push('');
  if (fields.length < 6) {
    const cause = fields.length === 1 ? 'it has no tab' : `it has only ${fields.length}`;
    throw new RowFault(`a row has six fields with tabs between them, and ${cause}.`);
  }
  // Two rows that have lost the line break between them would hide the second, and its revocation.
  if (fields.slice(6).some(Boolean)) {
    throw new RowFault(`a row has six fields with tabs between them, and it has ${fields.length}.`);
  }
  const [letter = '', expiry = '', revocation = '', serial = '', , subjectLine = ''] = fields;
  const status = letter.toUpperCase();
  if (!/^[VRE]$/.test(status)) {
    throw new RowFault(`the status is ${describe(letter)}, not V (valid), R (revoked) or E (expired).`);
  }
  // openssl refuses an odd length too, which is what a spreadsheet makes of 1E10 or 0123.
  if (!/^([\dA-F]{2}){1,64}$/i.test(serial)) {
    throw new RowFault(`the serial number is ${describe(serial)}, not pairs of hexadecimal digits.`);
  }
  return {
    line,
    serialNumber: readSerial(serial),
    notAfter: timeOf(expiry, 'expiry date'),
    ...revocationOf(status, revocation),
    subjectLine,
  };
}

/** Every row, or an error that names the line. `source` is the file's name. */
export function readIndex(content: Buffer, source: string): IndexRow[] {
  const text = textOf(content);
  if (text === undefined) throw errorWith('DAMAGED_INPUT', `${source} mixes encodings. Save it as UTF-8.`);
  const rows = new Map<string, IndexRow>();
  text.split(/\r*\n|\r/).forEach((raw, at) => {
    // trim() takes a byte-order mark too. DOS ends a file with Ctrl-Z.
    if (raw.replace('\x1a', '').trim() === '' || raw.trimStart().startsWith('#')) return;
    try {
      const row = rowOf(raw, at + 1);
      const earlier = rows.get(row.serialNumber);
      if (earlier) throw new RowFault(`serial number ${row.serialNumber} is on line ${earlier.line} too.`);
      rows.set(row.serialNumber, row);
    } catch (fault) {
      if (!(fault instanceof RowFault)) throw fault;
      throw errorWith('DAMAGED_INPUT', `${source}, line ${at + 1}: ${fault.message}`);
    }
  });
  return [...rows.values()];
}
