// The certificates' tables, and their reads. changes.ts writes them.
import type { CertificateStatus } from '../types.js';
import { NEVER } from './crls.js';
import { type Database, list, oneOf, type Position, type Row, sql, table } from './database.js';

export const KINDS = table('kinds', { id: 'integer', family: 'text', template: 'text' });
export const CERTIFICATES = table('certificates', {
  id: 'integer',
  serial: 'text',
  issuer: 'text',
  kind: 'integer',
  recorded_at: 'integer',
  not_after: 'integer',
  revoked: 'integer',
  revoked_at: 'integer?',
  reason: 'integer?',
  collision_key: 'text?',
  subject: 'text?',
  fields: 'text',
  names: 'text',
  der: 'bytes?',
});
export const NAMES = table('names', {
  value: 'text',
  kind: 'integer',
  revoked: 'integer',
  not_after: 'integer',
  id: 'integer',
});
export const PUBLIC_KEYS = table('public_keys', { hash: 'text', serial: 'text' });
export const COMPROMISED_KEYS = table('compromised_keys', { hash: 'text' });
export const RENEWALS = table('renewals', { renewed: 'text', serial: 'text' });

export type Names = readonly (readonly [key: string, value: string])[];

export interface Revocation {
  readonly time: number;
  /** Its code in RFC 5280, 5.3.1. */
  readonly reason: number;
}

export interface NewCertificate {
  readonly serial: string;
  readonly family: string | undefined;
  readonly template: string | undefined;
  readonly fields: Readonly<Record<string, unknown>>;
  readonly names: Names;
  /** Only where there is no `der` to read it from. */
  readonly subject: string | undefined;
  readonly notAfter: number;
  readonly der: Uint8Array | undefined;
  /** No two live certificates have the same. */
  readonly collisionKey?: string | undefined;
}

export interface StoredCertificate extends Omit<NewCertificate, 'collisionKey'> {
  /** Rises with each record. */
  readonly id: number;
  readonly issuer: string;
  readonly recordedAt: number;
  readonly revocation: Revocation | undefined;
}

export interface Query {
  readonly now: number;
  readonly limit: number;
  readonly after?: Position | undefined;
  /** Any of these values, under any key and in any letter case. */
  readonly names?: readonly string[] | undefined;
  readonly family?: string | undefined;
  readonly template?: string | undefined;
  readonly status?: CertificateStatus | undefined;
  /** Neither bound is included. */
  readonly expiresBefore?: number | undefined;
  readonly expiresAfter?: number | undefined;
}

const FAR = Number.MAX_SAFE_INTEGER;
const SELECT = sql`SELECT c.*, family, template FROM certificates c JOIN kinds k ON k.id = c.kind`;
type Selected = Row<typeof CERTIFICATES> & Row<typeof KINDS>;

const revocationIn = ({ revoked_at, reason }: Selected): Revocation | undefined =>
  typeof revoked_at === 'number' ? { time: revoked_at, reason: reason ?? 0 } : undefined;

const certificateFrom = (row: Selected): StoredCertificate => ({
  id: row.id,
  serial: row.serial,
  issuer: row.issuer,
  family: row.family || undefined,
  template: row.template || undefined,
  recordedAt: row.recorded_at,
  notAfter: row.not_after,
  revocation: revocationIn(row),
  subject: row.subject ?? undefined,
  fields: JSON.parse(row.fields),
  names: JSON.parse(row.names),
  der: row.der ?? undefined,
});

/** A name as the index has it. The drivers differ over half of a surrogate pair, so that is replaced here. */
export const indexed = (name: string): string => name.toLowerCase().replace(/\p{Cs}/gu, '\ufffd');

const KEYS = { id: sql`c.id`, serial: sql`serial`, collision_key: sql`revoked = 0 AND collision_key` };

/** For each value, the certificate that has it. A revoked one has no collision key that counts. */
export async function certificatesBy(
  db: Database,
  column: keyof typeof KEYS,
  values: readonly (string | number | undefined)[],
): Promise<(StoredCertificate | undefined)[]> {
  const given = oneOf(values.filter((value) => value !== undefined));
  const rows = await db.query<Selected>(sql`${SELECT} WHERE ${KEYS[column]} ${given}`);
  const found = new Map<unknown, StoredCertificate>(rows.map((row) => [row[column], certificateFrom(row)]));
  return values.map((value) => found.get(value));
}

export async function certificate(db: Database, serial: string): Promise<StoredCertificate | undefined> {
  const [row] = await db.query<Selected>(sql`${SELECT} WHERE serial = ${serial}`, { prepared: true });
  return row && certificateFrom(row);
}

export async function compromisedAmong(db: Database, keys: readonly string[]): Promise<Set<string>> {
  const statement = sql`SELECT hash FROM compromised_keys WHERE hash ${oneOf(keys)}`;
  return new Set((await db.query<{ hash: string }>(statement, { prepared: true })).map(({ hash }) => hash));
}

/** By falling position. */
export async function search(db: Database, query: Query): Promise<StoredCertificate[]> {
  const { now, status, after, family, template, limit } = query;
  const before = Math.min(query.expiresBefore ?? FAR, status === 'expired' ? now : FAR);
  const rows = await db.search<Selected>(SELECT, {
    family,
    template,
    names: query.names?.map(indexed),
    states: status === undefined ? [0, 1] : [status === 'revoked' ? 1 : 0],
    earliest: Math.max((query.expiresAfter ?? -FAR) + 1, status === 'valid' ? now : -FAR),
    end: after && after[0] < before ? after : [before, 0],
    limit,
  });
  return rows.map(certificateFrom);
}

/** `unknown` unless that issuer issued it. */
type Status = 'good' | 'unknown' | Revocation;
export type StatusLookup = (issuer: string, serials: readonly string[]) => Status[];

/** OCSP's question, for several askers at once. */
export async function lookUpStatuses(
  db: Database,
  issuers: readonly string[],
  serials: Iterable<string>,
): Promise<StatusLookup> {
  const asked = oneOf(serials);
  const rows = await db.query<Selected & { is_issuer: number }>(
    sql`SELECT 0 AS is_issuer, issuer, serial, revoked_at, reason FROM certificates WHERE serial ${asked}
      UNION ALL SELECT 1, issuer, serial, revoked_at, reason FROM crl_entries
      WHERE issuer IN ${list(issuers)} AND not_after = ${NEVER} AND serial ${asked}`,
    { prepared: true },
  );
  const found = new Map<string, Status>();
  for (const row of rows) {
    const key = `${row.issuer} ${row.serial}`;
    // A revoked issuing CA comes first: an import may have it on record as one of its root's certificates too.
    if (row.is_issuer || !found.has(key)) found.set(key, revocationIn(row) ?? 'good');
  }
  return (issuer, wanted) => wanted.map((serial) => found.get(`${issuer} ${serial}`) ?? 'unknown');
}

const statuses = async (db: Database, issuer: string, serials: readonly string[]): Promise<Status[]> =>
  (await lookUpStatuses(db, [issuer], serials))(issuer, serials);

/** `expiring` counts the valid ones from each edge to just before the next. The family `without` is left out. */
async function statistics(
  db: Database,
  { now, edges, without }: { now: number; edges: readonly number[]; without?: string | undefined },
): Promise<{ valid: number; revoked: number; expired: number; expiring: number[] }> {
  const kinds = await db.query<Row<typeof KINDS>>(sql`SELECT * FROM kinds`);
  const counted = oneOf(kinds.filter(({ family }) => family !== without).map(({ id }) => id));
  async function count(revoked: number, from: number, before: number): Promise<number> {
    const statement = sql`SELECT count(*) AS count FROM certificates
      WHERE kind ${counted} AND revoked = ${revoked} AND not_after >= ${from} AND not_after < ${before}`;
    const rows = await db.query<{ count: number }>(statement, { long: true });
    return rows.reduce((sum, row) => sum + row.count, 0);
  }
  const expiring: number[] = [];
  for (const [index, before] of edges.slice(1).entries())
    expiring.push(await count(0, Math.max(edges[index] ?? now, now), before));
  return {
    valid: await count(0, now, FAR),
    revoked: await count(1, -FAR, FAR),
    expired: await count(0, -FAR, now),
    expiring,
  };
}

export const certificateArea = {
  tables: [KINDS, CERTIFICATES, NAMES, PUBLIC_KEYS, COMPROMISED_KEYS, RENEWALS],
  reads: { certificate, search, statuses },
  scans: { statistics },
};
