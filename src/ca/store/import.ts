import { REASON_CODES } from '../../x509/revocation-reasons.js';
import type { ImportResult } from '../types.js';
import { type Act, log } from './audit.js';
import {
  certificatesBy,
  type NewCertificate,
  type Revocation,
  type StoredCertificate,
} from './certificates.js';
import { alters, Changes, isCompromise } from './changes.js';
import { crlState } from './crls.js';
import { type Database, inParts, sql } from './database.js';
import { isRevokedIssuer } from './issuers.js';
import { keyHashOf } from './key-hash.js';

export interface Importing extends Act {
  readonly issuer: string;
  readonly certificates: readonly (NewCertificate & { readonly revocation: Revocation | undefined })[];
  readonly crlNumber: bigint;
}

type ImportingResult =
  ({ readonly outcome: 'done' } & ImportResult) | { readonly outcome: 'serialTaken'; readonly index: number };

/** Gives an imported record the family or the certificate that an earlier import lacked. */
function completed(known: StoredCertificate, given: NewCertificate): StoredCertificate {
  const family = known.family ?? given.family;
  const der = known.der ?? given.der;
  if (known.template !== undefined || (family === known.family && der === known.der)) return known;
  const names = new Map([...known.names, ...given.names].map((name) => [name.join('\0'), name]));
  return { ...known, family, der, names: [...names.values()], subject: der ? undefined : known.subject };
}

/** It goes in parts, so that the records that it meets need not all be in memory. */
async function importCertificates(db: Database, importing: Importing): Promise<ImportingResult> {
  const { issuer, certificates, crlNumber, now } = importing;
  const recordsOf = (part: readonly NewCertificate[]) =>
    certificatesBy(
      db,
      'serial',
      part.map(({ serial }) => serial),
    );
  for (const part of inParts(certificates)) {
    const records = await recordsOf(part);
    const taken = part.find((given, index) => {
      const known = records[index];
      return known && (known.issuer !== issuer || known.notAfter !== given.notAfter);
    });
    if (taken) return { outcome: 'serialTaken', index: certificates.indexOf(taken) };
  }

  // Nothing is live under a revoked CA, however late it comes on record.
  const withIssuer = (await isRevokedIssuer(db, issuer))
    ? { time: now, reason: REASON_CODES.unspecified }
    : undefined;
  const counts = { imported: 0, revoked: 0, unchanged: 0 };
  for (const part of inParts(certificates)) {
    const records = await recordsOf(part);
    const changes = new Changes();
    for (const [index, given] of part.entries()) {
      const known = records[index];
      const due = given.revocation ?? (given.notAfter >= now ? withIssuer : undefined);
      const revocation = due && alters(due, known?.revocation) ? due : undefined;
      const details = given.revocation ? { imported: true } : { withIssuer: issuer };
      if (revocation) counts.revoked++;
      if (isCompromise(given.revocation) || (!known?.der && isCompromise(known?.revocation)))
        changes.barKey(keyHashOf(known?.der ?? given.der));
      if (known) {
        const whole = completed(known, given);
        if (whole !== known) changes.complete(known, whole);
        if (revocation) changes.revoke(whole, revocation, details);
        else counts.unchanged++;
      } else {
        counts.imported++;
        changes.add({ ...given, issuer, revocation }, details);
      }
    }
    await changes.apply(db, importing);
  }
  if (crlNumber > (await crlState(db, issuer)).number)
    await db.query(
      sql`UPDATE issuers SET crl_number = ${String(crlNumber)}, revision = revision + 1 WHERE id = ${issuer}`,
    );
  await log(db, importing, [['import', undefined, { issuer, ...counts }]]);
  return { outcome: 'done', ...counts };
}

export const importArea = { writes: { importCertificates } };
