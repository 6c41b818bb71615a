import { CertpathError, errorWith, hasCode } from '../../base/errors.js';
import { describe, suggestion } from '../../base/options.js';
import { textOf } from '../../input/charset.js';
import { readFile } from '../../input/file.js';
import { Certificate } from '../../x509/certificate.js';
import { Crl } from '../../x509/crl.js';
import type { CertificateAuthority } from '../authority.js';
import type { ImportedRecord, ImportOptions, ImportResult, IssuerInfo } from '../types.js';
import { type CertificateFile, CertificateFiles } from './certificate-files.js';
import { type IndexRow, readIndex } from './index-file.js';
import { type Layout, layoutOf } from './layout.js';
import { readSubjectLine } from './subject-line.js';

export interface DatabaseImport extends ImportResult {
  readonly index: string;
  readonly issuer: string;
  readonly rows: number;
  /** The lines whose certificate file was not found. */
  readonly withoutCertificate: readonly number[];
  /** Later CRLs have higher numbers. */
  readonly crlNumber: bigint | undefined;
  readonly warnings: readonly string[];
}

/** A CA's certificate may have been renewed, so its name and key identify it. */
function sameCa(a: Certificate, b: Certificate): boolean {
  return a.subject === b.subject && a.publicKey.equals(b.publicKey);
}

/** Rows alone do not show who issued them, so the certificate beside the index decides. */
function issuerOf(issuers: readonly IssuerInfo[], { caCertificate }: Layout, id?: string): IssuerInfo {
  const named = issuers.find((issuer) => (id === undefined ? issuer.current : issuer.id === id));
  if (!named) {
    const ids = issuers.map((issuer) => issuer.id);
    throw errorWith('INVALID_OPTION', `There is no issuer ${describe(id)}. ${suggestion(id ?? '', ids)}`);
  }
  if (caCertificate === undefined) return named;
  const [theirs] = Certificate.allFrom(readFile(caCertificate), { name: caCertificate });
  const candidates = id === undefined ? issuers.toReversed() : [named];
  const found = candidates.find(({ certificate }) => theirs && sameCa(certificate, theirs));
  if (found) return found;
  throw errorWith(
    'WRONG_KIND',
    `The database belongs to the CA in ${caCertificate}, which is not ${id === undefined ? 'one of these issuers' : `issuer ${id}`}. ` +
      'Bring its certificate and key in first, with --issuer-cert and --issuer-key of "ca init" or "ca rotate".',
  );
}

function crlNumberIn(path: string): bigint {
  const text = textOf(readFile(path))?.trim() ?? '';
  if (/^[\dA-F]{1,40}$/i.test(text)) return BigInt(`0x${text}`);
  throw errorWith('DAMAGED_INPUT', `${path}, line 1: ${describe(text)} is not a hexadecimal CRL number.`);
}

function impliedNames([key, value]: readonly [string, string]): [string, string][] {
  if (key !== 'cn') return [];
  if (/^[^\s@]+@[^\s@]+$/.test(value)) return [['email', value]];
  return /^[\w*-]+(\.[\w-]+)+$/.test(value) ? [['dns', value]] : [];
}

function recordOf(row: IndexRow, file: CertificateFile | undefined): ImportedRecord {
  const { serialNumber, notAfter, revokedAt } = row;
  // On a full CRL this reason makes OpenSSL accept the certificate, though its row says revoked.
  const reason = row.reason === 'removeFromCRL' ? undefined : row.reason;
  const { subject, names } = readSubjectLine(row.subjectLine);
  const certificate = file?.certificate;
  // Older certificates have their host or address only as the common name.
  const implied = certificate?.altNames.length ? [] : names.flatMap(impliedNames);
  return { serialNumber, notAfter, revokedAt, reason, certificate, subject, names: [...names, ...implied] };
}

function warningsOn(rows: readonly IndexRow[], { index, crl: crlFile }: Layout, crl?: Crl): string[] {
  const warnings: string[] = [];
  for (const { line, reason } of rows) {
    if (reason === 'certificateHold' || reason === 'removeFromCRL') {
      warnings.push(`${index}, line ${line}: the reason is ${reason}. Here it stays revoked for good.`);
    }
  }
  const revoked = new Set(rows.filter((row) => row.revokedAt).map((row) => row.serialNumber));
  for (const { serialNumber } of crl?.entries() ?? []) {
    if (!revoked.has(serialNumber)) {
      warnings.push(`${crlFile} lists ${serialNumber}, but the index does not, so it is not revoked here.`);
    }
  }
  return warnings;
}

/** An import records what the old CA did, and that one revokes a certificate at a time. */
async function exposureWarnings(
  authority: CertificateAuthority,
  rows: readonly IndexRow[],
): Promise<string[]> {
  const warnings: string[] = [];
  const named = new Set<string>();
  for (const { serialNumber, reason } of rows) {
    if (reason !== 'keyCompromise') continue;
    for (const exposed of await authority.revokeSerial(serialNumber, { reason, dryRun: true })) {
      if (exposed.status !== 'valid' || named.has(exposed.serialNumber)) continue;
      named.add(exposed.serialNumber);
      warnings.push(
        `${exposed.serialNumber} is valid, though the compromise of ${serialNumber} exposes it. ` +
          `Revoke it with "revoke --serial ${serialNumber} --reason keyCompromise".`,
      );
    }
  }
  return warnings;
}

/** Brings in an `openssl ca` or easy-rsa database, whole or not at all. Doing it again adds only what is new. */
export async function importDatabase(
  authority: CertificateAuthority,
  path: string,
  options: ImportOptions = {},
): Promise<DatabaseImport> {
  const layout = layoutOf(path);
  const { index } = layout;
  const rows = readIndex(readFile(index), index);
  const issuer = issuerOf(await authority.issuers(), layout, options.issuer);
  const crl = layout.crl === undefined ? undefined : new Crl(readFile(layout.crl), { name: layout.crl });
  const numbers = [options.crlNumber, crl?.number];
  if (layout.crlNumber !== undefined) numbers.push(crlNumberIn(layout.crlNumber));
  const crlNumber = numbers.reduce((a, b) => (a === undefined || (b !== undefined && b > a) ? b : a));

  const located = ({ line }: IndexRow, cause: CertpathError, words: string): Error =>
    errorWith(cause.code, `${index}, line ${line}: ${words}`, { cause });
  const folders = new CertificateFiles(layout.certificateFolders, issuer.certificate);
  const files = rows.map((row) => {
    try {
      return folders.find(row.serialNumber);
    } catch (error) {
      if (!(error instanceof CertpathError)) throw error;
      throw located(
        row,
        error,
        `${error.message} Restore that file, or move it away to import the row alone.`,
      );
    }
  });
  const warnings = warningsOn(rows, layout, crl);
  // Both are what a copy that was cut short looks like.
  const strays = folders.apartFrom(new Set(rows.map(({ serialNumber }) => serialNumber)));
  if (rows.length === 0) warnings.push(`${index} has no rows.`);
  for (const stray of strays) warnings.push(`${stray} has no row in the index, so it is not imported.`);

  try {
    const records = rows.map((row, at) => recordOf(row, files[at]));
    const result = await authority.importRecords(records, { ...options, issuer: issuer.id, crlNumber });
    const withoutCertificate = rows.filter((_, at) => !files[at]).map(({ line }) => line);
    return {
      ...result,
      index,
      issuer: issuer.id,
      rows: rows.length,
      withoutCertificate,
      crlNumber,
      warnings: warnings.concat(await exposureWarnings(authority, rows)),
    };
  } catch (error) {
    if (!hasCode(error, 'INVALID_RECORD')) throw error;
    const [, at, words = ''] = /^records\[(\d+)\]: (.*)/s.exec(error.message) ?? [];
    const [row, file] = [rows[Number(at)], files[Number(at)]];
    throw row ? located(row, error, file ? `${file.path}: ${words}` : words) : error;
  }
}
