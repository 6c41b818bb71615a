// Each issuer's last CRL, and the entries of its next.
import { type Act, log } from './audit.js';
import { type Database, oneOf, type Row, sql, table } from './database.js';

const CRLS = table('crls', {
  issuer: 'text',
  revision: 'integer',
  this_update: 'integer',
  next_update: 'integer',
  der: 'bytes',
});
const CRL_ENTRIES = table('crl_entries', {
  issuer: 'text',
  not_after: 'integer',
  serial: 'text',
  revoked_at: 'integer',
  reason: 'integer',
  revision: 'integer',
});

/** The end of the year 9999, as the expiry of a revoked CA's entry, which stays on the list. */
export const NEVER = 253_402_300_799;

type CrlEntry = Omit<Row<typeof CRL_ENTRIES>, 'revision'>;

export interface CrlEdition {
  /** It has every revocation up to this one. */
  readonly revision: number;
  readonly thisUpdate: number;
  readonly nextUpdate: number;
}

export interface CrlState {
  /** Rises whenever the next CRL must differ from the last. */
  readonly revision: number;
  /** The highest that has been used. */
  readonly number: bigint;
  readonly published: CrlEdition | undefined;
}

export interface CrlContents extends CrlState {
  /** A line for each: the serial number, the time and the reason, with spaces between. */
  readonly entries: string;
}

export interface Publishing extends CrlEdition {
  readonly issuer: string;
  readonly number: bigint;
  /** The number that the contents were read with. */
  readonly follows: bigint;
  readonly der: Uint8Array;
  /** The entries on it that expired before this are left off later ones. */
  readonly dropExpiredBefore: number;
  /** Routine CRLs are not in the audit log. */
  readonly act?: Act | undefined;
}

export async function addCrlEntries(db: Database, entries: readonly CrlEntry[]): Promise<void> {
  for (const issuer of new Set(entries.map((entry) => entry.issuer))) {
    const [{ revision } = { revision: 0 }] = await db.query<{ revision: number }>(
      sql`UPDATE issuers SET revision = revision + 1 WHERE id = ${issuer} RETURNING revision`,
      { prepared: true },
    );
    await db.insert(
      CRL_ENTRIES,
      entries.filter((entry) => entry.issuer === issuer).map((entry) => ({ ...entry, revision })),
      '(issuer, not_after, serial) DO UPDATE SET reason = excluded.reason, revision = excluded.revision',
    );
  }
}

export async function crlState(db: Database, issuer: string): Promise<CrlState> {
  const [row] = await db.query<CrlEdition & { latest: number; number: string }>(
    sql`SELECT i.revision AS latest, crl_number AS number, c.revision, this_update AS "thisUpdate",
      next_update AS "nextUpdate" FROM issuers i LEFT JOIN crls c ON issuer = id WHERE id = ${issuer}`,
    { prepared: true },
  );
  if (!row) throw new Error(`there is no issuer ${issuer}`);
  const { latest, number, ...edition } = row;
  return {
    revision: latest,
    number: BigInt(number),
    published: edition.revision === null ? undefined : edition,
  };
}

async function crlContents(db: Database, issuer: string): Promise<CrlContents> {
  const [row] = await db.query<{ entries: string | null }>(
    sql`SELECT string_agg(serial || ' ' || revoked_at || ' ' || reason, '\n') AS entries
      FROM crl_entries WHERE issuer = ${issuer}`,
    { long: true },
  );
  return { ...(await crlState(db, issuer)), entries: row?.entries ?? '' };
}

async function lastCrl(db: Database, issuer: string): Promise<Uint8Array | undefined> {
  const statement = sql`SELECT der FROM crls WHERE issuer = ${issuer}`;
  return (await db.query<{ der: Uint8Array }>(statement, { long: true }))[0]?.der;
}

/** A clock that ran ahead has dropped the entries of certificates that have not expired. Whether there were any. */
async function restoreCrlEntries(db: Database, { issuer, thisUpdate }: Publishing): Promise<boolean> {
  const kinds = await db.query<{ id: number }>(sql`SELECT id FROM kinds`);
  const dropped = await db.query<CrlEntry>(
    sql`SELECT issuer, not_after, serial, revoked_at, reason FROM certificates c
      WHERE kind ${oneOf(kinds.map(({ id }) => id))} AND revoked = 1 AND not_after >= ${thisUpdate}
      AND issuer = ${issuer} AND NOT EXISTS (SELECT 1 FROM crl_entries e
        WHERE e.issuer = c.issuer AND e.not_after = c.not_after AND e.serial = c.serial)`,
    { long: true },
  );
  await addCrlEntries(db, dropped);
  return dropped.length > 0;
}

/**
 * False, and it must be made again, when the issuer's number is no longer the one that it `follows`.
 * Also when the clock has gone back, and entries that were dropped as expired have had to be put back.
 */
async function publishCrl(db: Database, crl: Publishing): Promise<boolean> {
  const { issuer, revision, thisUpdate, nextUpdate, der } = crl;
  const number = String(crl.number);
  const { number: last, published } = await crlState(db, issuer);
  if (last !== crl.follows || crl.number <= last) return false;
  if (published && published.thisUpdate > thisUpdate && (await restoreCrlEntries(db, crl))) return false;
  await db.query(sql`UPDATE issuers SET crl_number = ${number} WHERE id = ${issuer}`);
  await db.query(
    sql`INSERT INTO crls (issuer, revision, this_update, next_update, der)
      VALUES (${issuer}, ${revision}, ${thisUpdate}, ${nextUpdate}, ${der})
      ON CONFLICT (issuer) DO UPDATE SET revision = excluded.revision, this_update = excluded.this_update,
        next_update = excluded.next_update, der = excluded.der`,
    { long: der.length > 2 ** 20 },
  );
  await db.query(
    sql`DELETE FROM crl_entries
      WHERE issuer = ${issuer} AND not_after < ${crl.dropExpiredBefore} AND revision <= ${revision}`,
    { long: true },
  );
  if (crl.act) await log(db, crl.act, [['crl', undefined, { issuer, number }]]);
  return true;
}

export const crlArea = {
  tables: [CRLS, CRL_ENTRIES],
  reads: { crlState, lastCrl },
  scans: { crlContents },
  writes: { publishCrl },
};
