// Putting on record what an issuing CA did before it came here.
import { setImmediate as breathe } from 'node:timers/promises';
import { CertpathError, errorWith } from '../../base/errors.js';
import { choice, invalidOption, listOption, requiredText } from '../../base/options.js';
import { Verifier } from '../../verify/verifier.js';
import { Certificate } from '../../x509/certificate.js';
import { VerifyErrorCode } from '../../x509/error-codes.js';
import { REASON_CODES, type RevocationReason } from '../../x509/revocation-reasons.js';
import { ROOT_ID } from '../folder/layout.js';
import type { Issuer } from '../signing/issuer.js';
import type { Parts } from '../signing/parts.js';
import type { Names, Revocation } from '../store/certificates.js';
import type { Importing } from '../store/import.js';
import { familyIn, storedForm } from '../templates/index.js';
import type { ImportedRecord, ImportOptions, ImportResult } from '../types.js';
import { checkOptions, readActor, readDate } from '../values/arguments.js';
import { readSerial } from '../values/serial-number.js';
import { nowInSeconds, toSeconds } from '../values/time.js';

type Row = Importing['certificates'][number];

/** Only a delta CRL may say removeFromCRL: on a full one, OpenSSL takes it for "not revoked". */
const REASONS = (Object.keys(REASON_CODES) as RevocationReason[]).filter((name) => name !== 'removeFromCRL');
const NAME_KINDS = ['dns', 'email', 'ip', 'uri'] as const;
/** RFC 5280, 5.2.3 allows 20 bytes, and later CRLs need room too. */
const HIGHEST_CRL_NUMBER = 2n ** 158n;
/** The years 1950 to 9999, which are all that a CRL can name. */
const [EARLIEST, LATEST] = [-631_152_000, 253_402_300_799];

const invalid = (problem: string): Error => errorWith('INVALID_RECORD', problem);

function readTime(name: string, given: unknown): number {
  const seconds = Math.floor(readDate(name, given));
  if (seconds < EARLIEST || seconds > LATEST) throw invalid(`${name} is not in the years 1950 to 9999.`);
  return seconds;
}

function readRevocation({ revokedAt, reason }: ImportedRecord): Revocation | undefined {
  if (revokedAt === undefined && reason === undefined) return undefined;
  return {
    time: readTime('revokedAt', revokedAt),
    reason: REASON_CODES[choice('reason', reason ?? 'unspecified', REASONS)],
  };
}

/** In the forms that templates store, so that `revoke` and `search` find them. */
function namesOf(record: ImportedRecord, certificate: Certificate | undefined): Names {
  const given = listOption('names', record.names, (pair) => {
    if (!Array.isArray(pair) || pair.length !== 2)
      throw invalidOption('Each of names', 'a key and a value', pair);
    return [
      requiredText('The key of a name', pair[0]),
      requiredText('The value of a name', pair[1]),
    ] as const;
  });
  const own = (certificate?.altNames ?? []).filter(({ type }) => NAME_KINDS.some((kind) => kind === type));
  const all = [...(given ?? []), ...own.map(({ type, value }) => [type, value] as const)];
  if (certificate?.commonName) all.push(['cn', certificate.commonName]);
  const names = all.map(
    ([key, value]) =>
      [key, storedForm(NAME_KINDS.find((kind) => kind === key) ?? 'text', value) ?? value] as const,
  );
  return [...new Map(names.map((name) => [name.join('\0'), name])).values()];
}

/** It may be expired or badly formed: all that counts is who signed it. */
async function checkOrigin(verifier: Verifier, issuer: Issuer, certificate: Certificate): Promise<void> {
  const result = await verifier.verify(certificate);
  const chain = result.ok ? result.chain : result.partialChain;
  const forged =
    !result.ok && result.errors.some(({ code }) => code === VerifyErrorCode.CERT_SIGNATURE_FAILURE);
  if (forged || !chain[1]?.equals(issuer.certificate))
    throw invalid(`Its certificate was not signed by ${issuer.subject}.`);
}

async function readRecord(
  record: ImportedRecord,
  family: string | undefined,
  check: (certificate: Certificate) => Promise<void>,
): Promise<Row> {
  checkOptions(
    record,
    'A record',
    'serialNumber',
    'notAfter',
    'certificate',
    'subject',
    'names',
    'revokedAt',
    'reason',
  );
  const serial = readSerial(record.serialNumber);
  const certificate =
    record.certificate === undefined
      ? undefined
      : new Certificate(record.certificate, { name: 'certificate' });
  if (certificate && certificate.serialNumber !== serial) {
    throw invalid(`Its serial number is ${serial}, but its certificate has ${certificate.serialNumber}.`);
  }
  const { subject = '' } = record;
  if (typeof subject !== 'string') throw invalidOption('subject', 'a string', subject);
  const row = {
    serial,
    family,
    template: undefined,
    fields: {},
    names: namesOf(record, certificate),
    subject: certificate ? undefined : subject,
    notAfter: certificate ? toSeconds(certificate.notAfter) : readTime('notAfter', record.notAfter),
    der: certificate?.der,
    revocation: readRevocation(record),
  };
  if (Number.isNaN(row.notAfter)) throw invalid("Its certificate's expiry cannot be read.");
  if (certificate) await check(certificate);
  return row;
}

export async function importRecords(
  { store, roster, catalogue }: Parts,
  records: readonly ImportedRecord[],
  options: ImportOptions,
): Promise<ImportResult> {
  checkOptions(options, 'importRecords()', 'issuer', 'family', 'crlNumber', 'actor');
  if (!Array.isArray(records)) throw invalidOption('records', 'an array', records);
  const { crlNumber = 0n } = options;
  if (typeof crlNumber !== 'bigint' || crlNumber < 0n || crlNumber > HIGHEST_CRL_NUMBER) {
    throw invalidOption('crlNumber', 'a bigint from 0 to 2 ** 158', crlNumber);
  }
  const actor = readActor(options.actor);
  const family = options.family === undefined ? undefined : familyIn(catalogue, options.family).name;
  const issuer = await roster.named(options.issuer);
  if (issuer.id === ROOT_ID)
    throw errorWith('INVALID_OPTION', 'This root has issued nothing but the issuing CAs.');
  const verifier = new Verifier({
    trust: issuer.certificate,
    purpose: 'any',
    flags: ['partial_chain', 'no_check_time'],
    collectErrors: true,
    cacheSize: 0,
  });

  const rows = new Map<string, Row>();
  for (const [index, record] of [...records].entries()) {
    if (index % 512 === 511) await breathe();
    try {
      const row = await readRecord(record, family, (certificate) =>
        checkOrigin(verifier, issuer, certificate),
      );
      if (rows.has(row.serial)) throw invalid(`An earlier record has the serial number ${row.serial} too.`);
      rows.set(row.serial, row);
    } catch (cause) {
      if (!(cause instanceof CertpathError)) throw cause;
      throw errorWith('INVALID_RECORD', `records[${index}]: ${cause.message} Nothing was imported.`, {
        cause,
      });
    }
  }
  const certificates = [...rows.values()];
  const result = await store.importCertificates({
    issuer: issuer.id,
    certificates,
    crlNumber,
    actor,
    now: nowInSeconds(),
  });
  if (result.outcome === 'serialTaken') {
    const { index } = result;
    throw invalid(
      `records[${index}]: Another certificate has the serial number ${certificates[index]?.serial}. Nothing was imported.`,
    );
  }
  return { imported: result.imported, revoked: result.revoked, unchanged: result.unchanged };
}
