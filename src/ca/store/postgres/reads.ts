import { countedRanges, FAR, statisticsFrom } from '../ranges.js';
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
  Statistics,
  StatisticsQuery,
  StoredCertificate,
  StoredIssuer,
} from '../store.js';
import { inParts } from '../tables.js';
import type { Relatives } from '../targets.js';
import { byColumn } from './bulk.js';
import type { Session } from './session.js';

export async function issuers(session: Session): Promise<StoredIssuer[]> {
  return (await session.query<StoredIssuer>(SELECT_ISSUERS, [], { prepared: true })).map(issuerFrom);
}

export async function certificate(session: Session, serial: string): Promise<StoredCertificate | undefined> {
  const [row] = await session.query<CertificateRow>(`${SELECT_CERTIFICATES} WHERE serial = $1`, [serial], {
    prepared: true,
  });
  return row && certificateFrom(row);
}

/** For each value, the certificate that has it. A revoked one has no collision key that counts. */
export async function certificatesBy(
  session: Session,
  column: 'serial' | 'collision_key',
  values: readonly (string | undefined)[],
): Promise<(StoredCertificate | undefined)[]> {
  const sql = `${SELECT_CERTIFICATES} WHERE ${column} = ANY($1) ${column === 'serial' ? '' : 'AND revoked = 0'}`;
  const found = new Map<unknown, StoredCertificate>();
  for (const part of inParts(values.filter((value) => value !== undefined))) {
    for (const row of await session.query<CertificateRow>(sql, [part]))
      found.set(row[column], certificateFrom(row));
  }
  return values.map((value) => found.get(value));
}

export async function relatives(
  session: Session,
  { keys, serials }: Relatives,
): Promise<StoredCertificate[]> {
  const found: CertificateRow[][] = [];
  for (const [link, values] of [
    ['public_keys WHERE hash', keys],
    ['renewals WHERE renewed', serials],
  ] as const) {
    const sql = `${SELECT_CERTIFICATES} WHERE serial = ANY(ARRAY(SELECT serial FROM ${link} = ANY($1)))`;
    for (const part of inParts(values)) found.push(await session.query(sql, [part], { long: true }));
  }
  return found.flat().map(certificateFrom);
}

export async function compromisedAmong(session: Session, keys: readonly string[]): Promise<Set<string>> {
  const found = new Set<string>();
  for (const part of inParts(keys)) {
    const sql = 'SELECT hash FROM compromised_keys WHERE hash = ANY($1)';
    for (const { hash } of await session.query<{ hash: string }>(sql, [part], { prepared: true }))
      found.add(hash);
  }
  return found;
}

export async function audit(
  session: Session,
  { limit, after, newestFirst, serial }: AuditQuery,
): Promise<AuditRow[]> {
  const rows = await session.query<RawAuditRow>(
    `SELECT * FROM audit WHERE ${serial === undefined ? '' : 'serial = $3 AND'}
     ${newestFirst ? 'id < $1 ORDER BY id DESC' : 'id > $1 ORDER BY id'} LIMIT $2`,
    [after ?? (newestFirst ? FAR : 0), limit, ...(serial === undefined ? [] : [serial])],
  );
  return rows.map(auditFrom);
}

export async function crlState(session: Session, issuer: string): Promise<CrlState> {
  const [row] = await session.query<CrlStateRow>(`${SELECT_CRL_STATES} WHERE id = $1`, [issuer], {
    prepared: true,
  });
  return crlStateFrom(row, issuer);
}

/** All of its reads see one moment. The quick first statement finds a silent server before a long one is sent. */
export async function inSnapshot<T>(session: Session, work: () => Promise<T>): Promise<T> {
  await session.query(
    "BEGIN ISOLATION LEVEL REPEATABLE READ, READ ONLY; SET LOCAL idle_in_transaction_session_timeout = '1min'",
  );
  const result = await work();
  await session.query('COMMIT');
  return result;
}

export function crlContents(session: Session, issuer: string): Promise<CrlContents> {
  return inSnapshot(session, async () => {
    const [row] = await session.query<{ entries: string | null }>(
      `SELECT string_agg(serial || ' ' || revoked_at || ' ' || reason, chr(10)) AS entries
       FROM crl_entries WHERE issuer = $1`,
      [issuer],
      { long: true },
    );
    return { ...(await crlState(session, issuer)), entries: row?.entries ?? '' };
  });
}

export function lastCrl(session: Session, issuer: string): Promise<Uint8Array | undefined> {
  return inSnapshot(session, async () => {
    const [row] = await session.query<{ der: Uint8Array }>(
      'SELECT der FROM crls WHERE issuer = $1',
      [issuer],
      { long: true },
    );
    return row?.der;
  });
}

export function statistics(session: Session, query: StatisticsQuery): Promise<Statistics> {
  return inSnapshot(session, async () => {
    const rows = await session.query<{ count: number }>(
      `SELECT (SELECT count(*) FROM certificates
         WHERE kind = ANY(ARRAY(SELECT id FROM kinds WHERE family IS DISTINCT FROM $4))
         AND revoked = r.revoked AND not_after >= r.earliest AND not_after < r.before) AS count
       FROM unnest($1::bigint[], $2::bigint[], $3::bigint[]) WITH ORDINALITY r (revoked, earliest, before, place)
       ORDER BY place`,
      [...byColumn(countedRanges(query)), query.without],
      { long: true },
    );
    return statisticsFrom(rows.map(({ count }) => count));
  });
}
