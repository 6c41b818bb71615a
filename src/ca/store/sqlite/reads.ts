import { NEVER } from '../changes.js';
import { countedRanges, statisticsFrom } from '../ranges.js';
import {
  auditFrom,
  type CertificateRow,
  type CrlStateRow,
  certificateFrom,
  crlStateFrom,
  issuerFrom,
  type RawAuditRow,
  SELECT_CERTIFICATES,
  SELECT_CRL_STATES,
  SELECT_ISSUERS,
} from '../rows.js';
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
import type { Relatives } from '../targets.js';
import type { Connection } from './connection.js';

export function certificateWhere(
  connection: Connection,
  condition: 'c.id = ?' | 'serial = ?' | 'collision_key = ? AND revoked = 0',
  value: string | number,
): StoredCertificate | undefined {
  const row = connection.get<CertificateRow>(`${SELECT_CERTIFICATES} WHERE ${condition}`, value);
  return row && certificateFrom(row);
}

export function relatives(connection: Connection, { keys, serials }: Relatives): StoredCertificate[] {
  const linked = (link: string) => (value: string) =>
    connection.all<CertificateRow>(
      `${SELECT_CERTIFICATES} WHERE serial IN (SELECT serial FROM ${link} = ?)`,
      value,
    );
  return [
    ...keys.flatMap(linked('public_keys WHERE hash')),
    ...serials.flatMap(linked('renewals WHERE renewed')),
  ].map(certificateFrom);
}

export const compromisedAmong = (connection: Connection, keys: readonly string[]): Set<string> =>
  new Set(keys.filter((key) => connection.get('SELECT 1 FROM compromised_keys WHERE hash = ?', key)));

export function issuers(connection: Connection): StoredIssuer[] {
  return connection.all<StoredIssuer>(SELECT_ISSUERS).map(issuerFrom);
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
  const rows = connection.all<RawAuditRow>(
    `SELECT * FROM audit WHERE ${serial === undefined ? '' : 'serial = ? AND'}
     ${newestFirst ? 'id < ? ORDER BY id DESC' : 'id > ? ORDER BY id'} LIMIT ?`,
    ...(serial === undefined ? [] : [serial]),
    after ?? (newestFirst ? Number.MAX_SAFE_INTEGER : 0),
    limit,
  );
  return rows.map(auditFrom);
}

export function crlState(connection: Connection, issuer: string): CrlState {
  return crlStateFrom(connection.get<CrlStateRow>(`${SELECT_CRL_STATES} WHERE id = ?`, issuer), issuer);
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

export function statistics(connection: Connection, query: StatisticsQuery): Statistics {
  const sql = `SELECT count(*) AS count FROM certificates
    WHERE kind IN (SELECT id FROM kinds WHERE family IS NOT ?) AND revoked = ? AND not_after >= ? AND not_after < ?`;
  return statisticsFrom(
    countedRanges(query).map(
      (range) => connection.get<{ count: number }>(sql, query.without, ...range)?.count ?? 0,
    ),
  );
}
