import type {
  AuditQuery,
  AuditRow,
  CrlContents,
  CrlState,
  Revocation,
  Statistics,
  StatisticsQuery,
  StoredCertificate,
  StoredIssuer,
} from '../store.js';
import type { Connection } from './connection.js';

/** The end of the year 9999, as the expiry of a revoked CA's entry, which stays on the list. */
export const NEVER = 253_402_300_799;

interface CertificateRow {
  id: number;
  serial: string;
  issuer: string;
  family: string;
  template: string;
  recorded_at: number;
  not_after: number;
  revoked_at: number | null;
  reason: number;
  subject: string | null;
  fields: string;
  names: string;
  der: Uint8Array | null;
}

export function certificateWhere(
  connection: Connection,
  condition: 'c.id = ?' | 'serial = ?' | 'collision_key = ? AND revoked = 0',
  value: string | number,
): StoredCertificate | undefined {
  const row = connection.get<CertificateRow>(
    `SELECT c.*, family, template FROM certificates c JOIN kinds k ON k.id = kind WHERE ${condition}`,
    value,
  );
  return (
    row && {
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
    }
  );
}

export function issuers(connection: Connection): StoredIssuer[] {
  return connection
    .all<StoredIssuer>(
      'SELECT id, serial, subject, chain, revoked_at AS revokedAt FROM issuers ORDER BY position',
    )
    .map((row) => ({ ...row, revokedAt: row.revokedAt ?? undefined }));
}

export function status(
  connection: Connection,
  issuer: string,
  serial: string,
): 'good' | 'unknown' | Revocation {
  // A revoked issuing CA comes first: an import may have it on record as one of its root's certificates too.
  const row = connection.get<Revocation | { time: null }>(
    `SELECT revoked_at AS time, reason FROM crl_entries WHERE serial = ? AND issuer = ? AND not_after = ${NEVER}
     UNION ALL SELECT revoked_at, reason FROM certificates WHERE serial = ? AND issuer = ?`,
    ...[serial, issuer, serial, issuer],
  );
  if (!row) return 'unknown';
  return row.time === null ? 'good' : row;
}

export function audit(connection: Connection, { limit, after, newestFirst, serial }: AuditQuery): AuditRow[] {
  const rows = connection.all<Omit<AuditRow, 'details'> & { details: string }>(
    `SELECT * FROM audit WHERE ${serial === undefined ? '' : 'serial = ? AND'}
     ${newestFirst ? 'id < ? ORDER BY id DESC' : 'id > ? ORDER BY id'} LIMIT ?`,
    ...(serial === undefined ? [] : [serial]),
    after ?? (newestFirst ? Number.MAX_SAFE_INTEGER : 0),
    limit,
  );
  return rows.map((row) => ({ ...row, serial: row.serial ?? undefined, details: JSON.parse(row.details) }));
}

export function crlState(connection: Connection, issuer: string): CrlState {
  const row = connection.get<{
    latest: number;
    number: string;
    revision: number | null;
    thisUpdate: number;
    nextUpdate: number;
  }>(
    `SELECT i.revision AS latest, crl_number AS number, c.revision, this_update AS thisUpdate, next_update AS nextUpdate
     FROM issuers i LEFT JOIN crls c ON issuer = id WHERE id = ?`,
    issuer,
  );
  if (!row) throw new Error(`there is no issuer ${issuer}`);
  const { latest, number, revision, thisUpdate, nextUpdate } = row;
  const published = revision === null ? undefined : { revision, thisUpdate, nextUpdate };
  return { revision: latest, number: BigInt(number), published };
}

export function crlContents(connection: Connection, issuer: string): CrlContents {
  const row = connection.get<{ entries: string | null }>(
    `SELECT group_concat(serial || ' ' || revoked_at || ' ' || reason, char(10)) AS entries
     FROM crl_entries WHERE issuer = ?`,
    issuer,
  );
  return { ...crlState(connection, issuer), entries: row?.entries ?? '' };
}

export function lastCrl(connection: Connection, issuer: string): Uint8Array | undefined {
  return connection.get<{ der: Uint8Array }>('SELECT der FROM crls WHERE issuer = ?', issuer)?.der;
}

export function statistics(connection: Connection, { now, edges }: StatisticsQuery): Statistics {
  const far = Number.MAX_SAFE_INTEGER;
  const count = (revoked: number, from: number, before: number): number =>
    connection.get<{ count: number }>(
      `SELECT count(*) AS count FROM certificates
       WHERE kind IN (SELECT id FROM kinds) AND revoked = ? AND not_after >= ? AND not_after < ?`,
      ...[revoked, from, before],
    )?.count ?? 0;
  return {
    valid: count(0, now, far),
    revoked: count(1, -far, far),
    expired: count(0, -far, now),
    expiring: edges.slice(1).map((before, index) => count(0, Math.max(edges[index] ?? now, now), before)),
  };
}
