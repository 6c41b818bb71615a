// Records as both databases hold them.
import type { Added } from './changes.js';
import type { AuditRow, CrlState, StoredCertificate, StoredIssuer } from './store.js';
import type { Row } from './tables.js';

export interface CertificateRow {
  id: number;
  serial: string;
  issuer: string;
  family: string;
  template: string;
  recorded_at: number;
  not_after: number;
  revoked_at: number | null;
  reason: number;
  collision_key: string | null;
  subject: string | null;
  fields: string;
  names: string;
  der: Uint8Array | null;
}

export const SELECT_CERTIFICATES =
  'SELECT c.*, family, template FROM certificates c JOIN kinds k ON k.id = c.kind';

export const certificateFrom = (row: CertificateRow): StoredCertificate => ({
  id: row.id,
  serial: row.serial,
  issuer: row.issuer,
  family: row.family || undefined,
  template: row.template || undefined,
  recordedAt: row.recorded_at,
  notAfter: row.not_after,
  revocation: row.revoked_at === null ? undefined : { time: row.revoked_at, reason: row.reason },
  subject: row.subject ?? undefined,
  fields: JSON.parse(row.fields),
  names: JSON.parse(row.names),
  der: row.der ?? undefined,
});

export function certificateRow(id: number | undefined, kind: number, added: Added, now: number): Row {
  const { serial, issuer, notAfter, revocation, collisionKey, subject, fields, names, der } = added;
  const state = [revocation ? 1 : 0, revocation?.time, revocation?.reason];
  return [
    id,
    serial,
    issuer,
    kind,
    now,
    notAfter,
    ...state,
    collisionKey,
    subject,
    JSON.stringify(fields),
    JSON.stringify(names),
    der,
  ];
}

/** The drivers differ over half of a surrogate pair, so that is replaced here. */
export const indexed = (name: string): string => name.toLowerCase().replace(/\p{Cs}/gu, '\ufffd');

/** A certificate's rows in the index of names. */
export const nameRows = (id: number, kind: number, { names, revocation, notAfter }: Added): Row[] =>
  Array.from(new Set(names.map(([, value]) => indexed(value))), (value) => [
    value,
    kind,
    revocation ? 1 : 0,
    notAfter,
    id,
  ]);

export const SELECT_ISSUERS =
  'SELECT id, serial, subject, chain, revoked_at AS "revokedAt" FROM issuers ORDER BY position';

export const issuerFrom = (row: StoredIssuer): StoredIssuer => ({
  ...row,
  revokedAt: row.revokedAt ?? undefined,
});

export type RawAuditRow = Omit<AuditRow, 'details'> & { details: string };

export const auditFrom = (row: RawAuditRow): AuditRow => ({
  ...row,
  serial: row.serial ?? undefined,
  details: JSON.parse(row.details),
});

export interface CrlStateRow {
  latest: number;
  number: string;
  revision: number | null;
  thisUpdate: number;
  nextUpdate: number;
}

export const SELECT_CRL_STATES = `SELECT i.revision AS latest, crl_number AS number, c.revision,
  this_update AS "thisUpdate", next_update AS "nextUpdate" FROM issuers i LEFT JOIN crls c ON issuer = id`;

export function crlStateFrom(row: CrlStateRow | undefined, issuer: string): CrlState {
  if (!row) throw new Error(`there is no issuer ${issuer}`);
  const { latest, number, revision, thisUpdate, nextUpdate } = row;
  const published = revision === null ? undefined : { revision, thisUpdate, nextUpdate };
  return { revision: latest, number: BigInt(number), published };
}
