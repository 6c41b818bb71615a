// Grants and their credentials. No token is stored, only its hash.
import { REASON_CODES } from '../../x509/revocation-reasons.js';
import { type Act, log } from './audit.js';
import { type Database, nextId, oneOf, type Row, type Sql, sql, table } from './database.js';

const GRANTS = table('grants', {
  position: 'integer',
  id: 'text',
  name: 'text',
  role: 'text',
  families: 'text',
  names: 'text',
  form_key: 'text',
  created_at: 'integer',
  expires_at: 'integer?',
  revoked_at: 'integer?',
});
const CREDENTIALS = table('credentials', {
  position: 'integer',
  kind: 'text',
  key: 'text',
  grant_id: 'text',
  expires_at: 'integer?',
});

export const MOST_SESSIONS = 100;

export type Role = 'admin' | 'issuer' | 'auditor';

/** What a caller presents to use a grant. */
export interface Credential {
  readonly kind: 'token' | 'certificate' | 'session';
  /** The SHA-256 of a token or a cookie, in hexadecimal, or a certificate's serial number. */
  readonly key: string;
}

export interface NewGrant {
  readonly id: string;
  readonly name: string;
  readonly role: Role;
  readonly families: readonly string[];
  readonly names: readonly string[];
  /** Signs the forms that are shown to its holder. It opens nothing by itself. */
  readonly formKey: string;
  readonly expiresAt: number | undefined;
}

export interface StoredGrant extends NewGrant {
  readonly createdAt: number;
  /** When it was revoked, or else the earliest revocation of any of its certificates for `keyCompromise`. */
  readonly revokedAt: number | undefined;
  /** The latest certificate that was added to it. Undefined for a token's grant. */
  readonly serial: string | undefined;
}

async function grantsWhere(db: Database, condition: Sql): Promise<StoredGrant[]> {
  const rows = await db.query<Row<typeof GRANTS> & { compromised_at: number | null; serial: string | null }>(
    sql`SELECT g.id, g.name, g.role, g.families, g.names, g.form_key, g.created_at, g.expires_at, g.revoked_at,
      (SELECT min(c.revoked_at) FROM credentials k JOIN certificates c ON c.serial = k.key WHERE k.grant_id = g.id
        AND k.kind = 'certificate' AND c.reason = ${REASON_CODES.keyCompromise}) AS compromised_at,
      (SELECT k.key FROM credentials k WHERE k.grant_id = g.id AND k.kind = 'certificate'
        ORDER BY k.position DESC LIMIT 1) AS serial
      FROM grants g WHERE ${condition}`,
    { prepared: true },
  );
  return rows.map((row) => ({
    id: row.id,
    name: row.name,
    role: row.role as Role,
    families: JSON.parse(row.families),
    names: JSON.parse(row.names),
    formKey: row.form_key,
    createdAt: row.created_at,
    expiresAt: row.expires_at ?? undefined,
    revokedAt: row.revoked_at ?? row.compromised_at ?? undefined,
    serial: row.serial ?? undefined,
  }));
}

/** Oldest first, with the revoked and the expired. */
const grants = (db: Database): Promise<StoredGrant[]> => grantsWhere(db, sql`true ORDER BY g.position`);

/** Undefined for an unknown credential and an expired session. The grant itself may be revoked or expired. */
async function grantOf(
  db: Database,
  { kind, key }: Credential,
  now: number,
): Promise<StoredGrant | undefined> {
  const condition = sql`g.id = (SELECT grant_id FROM credentials WHERE key = ${key} AND kind = ${kind}
    AND (expires_at IS NULL OR expires_at > ${now}) ORDER BY position DESC LIMIT 1)`;
  return (await grantsWhere(db, condition))[0];
}

/** The audit log says nothing secret of it. */
const describe = ({ id, name, role, families, names }: NewGrant): object => ({
  id,
  name,
  role,
  families,
  names,
});

async function addCredential(
  db: Database,
  grant: string,
  credential: Credential,
  expiresAt?: number,
): Promise<void> {
  const position = await nextId(db, CREDENTIALS);
  await db.insert(CREDENTIALS, [{ ...credential, position, grant_id: grant, expires_at: expiresAt }]);
}

/** False, with no change, when the id is taken or the credential belongs to a grant that is not revoked or expired. */
async function addGrant(db: Database, grant: NewGrant, credential: Credential, act: Act): Promise<boolean> {
  if ((await grantsWhere(db, sql`g.id = ${grant.id}`)).length > 0) return false;
  const holder = await grantOf(db, credential, act.now);
  if (holder && holder.revokedAt === undefined && (holder.expiresAt ?? Infinity) > act.now) return false;
  const row = {
    ...grant,
    position: await nextId(db, GRANTS),
    families: JSON.stringify(grant.families),
    names: JSON.stringify(grant.names),
    form_key: grant.formKey,
    created_at: act.now,
    expires_at: grant.expiresAt,
    revoked_at: null,
  };
  await db.insert(GRANTS, [row]);
  await addCredential(db, grant.id, credential);
  await log(db, act, [
    ['grant', credential.kind === 'certificate' ? credential.key : undefined, describe(grant)],
  ]);
  return true;
}

/** False when it is unknown, or was revoked by this call before. */
async function revokeGrant(db: Database, id: string, act: Act): Promise<boolean> {
  const [grant] = await grantsWhere(db, sql`g.id = ${id} AND g.revoked_at IS NULL`);
  if (!grant) return false;
  await db.query(sql`UPDATE grants SET revoked_at = ${act.now} WHERE id = ${id}`);
  await log(db, act, [['revokeGrant', grant.serial, describe(grant)]]);
  return true;
}

/** Comes before the certificates' compromise is stored, after which their grants count as ended already. */
export async function endGrantsOf(
  db: Database,
  certificates: readonly { serial: string }[],
  act: Act,
): Promise<void> {
  const serials = oneOf(certificates.map(({ serial }) => serial));
  const statement = sql`SELECT kind, key FROM credentials WHERE key ${serials} AND kind = 'certificate'`;
  for (const credential of await db.query<Credential>(statement)) {
    const grant = await grantOf(db, credential, act.now);
    if (grant && grant.revokedAt === undefined) await revokeGrant(db, grant.id, act);
  }
}

export async function inheritGrant(db: Database, renewed: string, serial: string): Promise<void> {
  const grant = await grantOf(db, { kind: 'certificate', key: renewed }, 0);
  if (grant) await addCredential(db, grant.id, { kind: 'certificate', key: serial });
}

/** Also drops the sessions that have expired, and the grant's oldest beyond `MOST_SESSIONS`. */
async function addSession(
  db: Database,
  grant: string,
  key: string,
  expiresAt: number,
  now: number,
): Promise<void> {
  await addCredential(db, grant, { kind: 'session', key }, expiresAt);
  await db.query(sql`DELETE FROM credentials WHERE expires_at <= ${now}`);
  const own = sql`FROM credentials WHERE grant_id = ${grant} AND kind = 'session'`;
  await db.query(sql`DELETE ${own}
    AND position <= (SELECT position ${own} ORDER BY position DESC LIMIT 1 OFFSET ${MOST_SESSIONS})`);
}

async function endSession(db: Database, key: string): Promise<void> {
  await db.query(sql`DELETE FROM credentials WHERE key = ${key} AND kind = 'session'`);
}

export const grantArea = {
  tables: [GRANTS, CREDENTIALS],
  reads: { grants, grantOf },
  writes: { addGrant, revokeGrant, addSession, endSession },
};
