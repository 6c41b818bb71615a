import { type Act, type Entry, log } from './audit.js';
import { type Database, nextId, sql, table } from './database.js';

const ISSUERS = table('issuers', {
  position: 'integer',
  id: 'text',
  serial: 'text',
  subject: 'text',
  chain: 'text',
  revoked_at: 'integer?',
  revision: 'integer',
  crl_number: 'text',
});

export interface NewIssuer {
  readonly id: string;
  readonly serial: string;
  readonly subject: string;
  /** In PEM: its own certificate, and those above it up to the root. */
  readonly chain: string;
}

export interface StoredIssuer extends NewIssuer {
  readonly revokedAt: number | undefined;
}

/** In the order in which they were added. */
export async function issuers(db: Database): Promise<StoredIssuer[]> {
  const statement = sql`SELECT id, serial, subject, chain, revoked_at AS "revokedAt" FROM issuers ORDER BY position`;
  const rows = await db.query<StoredIssuer>(statement, { prepared: true });
  return rows.map((row) => ({ ...row, revokedAt: row.revokedAt ?? undefined }));
}

export async function isRevokedIssuer(db: Database, id: string): Promise<boolean> {
  const statement = sql`SELECT 1 FROM issuers WHERE id = ${id} AND revoked_at IS NOT NULL`;
  return (await db.query(statement, { prepared: true })).length > 0;
}

/** False, with no change, when an id is taken. The last one added is the current issuing CA. */
async function addIssuers(
  db: Database,
  added: readonly NewIssuer[],
  action: 'init' | 'rotate',
  act: Act,
): Promise<boolean> {
  if ((await issuers(db)).some((known) => added.some(({ id }) => id === known.id))) return false;
  let position = await nextId(db, ISSUERS);
  const rows = added.map((one) => ({
    ...one,
    position: position++,
    revoked_at: null,
    revision: 0,
    crl_number: '0',
  }));
  await db.insert(ISSUERS, rows);
  const entries = added.map(({ id, serial, subject }): Entry => [action, serial, { issuer: id, subject }]);
  await log(db, act, entries);
  return true;
}

export const issuerArea = { tables: [ISSUERS], reads: { issuers }, writes: { addIssuers } };
