import { type GrantRow, grantEntry, grantFrom, grantRow, isInForce, SELECT_GRANTS } from '../grant-rows.js';
import { type Credential, MOST_SESSIONS, type NewGrant, type StoredGrant } from '../grants.js';
import type { Act } from '../store.js';
import { inParts } from '../tables.js';
import { log } from './apply.js';
import { insertRows, nextId } from './bulk.js';
import type { Session } from './session.js';

export async function grants(session: Session): Promise<StoredGrant[]> {
  return (await session.query<GrantRow>(`${SELECT_GRANTS} ORDER BY g.position`)).map(grantFrom);
}

export async function grantOf(
  session: Session,
  { kind, key }: Credential,
  now: number,
): Promise<StoredGrant | undefined> {
  const [row] = await session.query<GrantRow>(
    `${SELECT_GRANTS} WHERE g.id = (SELECT grant_id FROM credentials
     WHERE key = $1 AND kind = $2 AND (expires_at IS NULL OR expires_at > $3) ORDER BY position DESC LIMIT 1)`,
    [key, kind, now],
    { prepared: true },
  );
  return row && grantFrom(row);
}

async function addCredential(
  session: Session,
  grant: string,
  { kind, key }: Credential,
  expiresAt?: number,
): Promise<void> {
  await insertRows(session, 'credentials', [
    [await nextId(session, 'credentials'), kind, key, grant, expiresAt],
  ]);
}

export async function addGrant(
  session: Session,
  grant: NewGrant,
  credential: Credential,
  act: Act,
): Promise<boolean> {
  if ((await session.query('SELECT 1 FROM grants WHERE id = $1', [grant.id])).length > 0) return false;
  if (isInForce(await grantOf(session, credential, act.now), act.now)) return false;
  await insertRows(session, 'grants', [grantRow(await nextId(session, 'grants'), grant, act.now)]);
  await addCredential(session, grant.id, credential);
  await log(session, act, [
    grantEntry('grant', grant, credential.kind === 'certificate' ? credential.key : undefined),
  ]);
  return true;
}

export async function revokeGrant(session: Session, id: string, act: Act): Promise<boolean> {
  const [row] = await session.query<GrantRow>(`${SELECT_GRANTS} WHERE g.id = $1 AND g.revoked_at IS NULL`, [
    id,
  ]);
  if (!row) return false;
  const grant = grantFrom(row);
  await session.query('UPDATE grants SET revoked_at = $1 WHERE id = $2', [act.now, id]);
  await log(session, act, [grantEntry('revokeGrant', grant, grant.serial)]);
  return true;
}

/** Comes before the certificates' compromise is stored, after which their grants count as ended already. */
export async function endGrantsOf(session: Session, serials: readonly string[], act: Act): Promise<void> {
  for (const part of inParts(serials)) {
    const granted = await session.query<Credential>(
      "SELECT kind, key FROM credentials WHERE key = ANY($1) AND kind = 'certificate' ORDER BY position",
      [part],
    );
    for (const credential of granted) {
      const grant = await grantOf(session, credential, act.now);
      if (grant && grant.revokedAt === undefined) await revokeGrant(session, grant.id, act);
    }
  }
}

export async function inheritGrant(session: Session, renewed: string, serial: string): Promise<void> {
  const grant = await grantOf(session, { kind: 'certificate', key: renewed }, 0);
  if (grant) await addCredential(session, grant.id, { kind: 'certificate', key: serial });
}

export async function addSession(
  session: Session,
  grant: string,
  key: string,
  expiresAt: number,
  now: number,
): Promise<void> {
  await addCredential(session, grant, { kind: 'session', key }, expiresAt);
  await session.query('DELETE FROM credentials WHERE expires_at <= $1', [now]);
  await session.query(
    `DELETE FROM credentials WHERE position IN (SELECT position FROM credentials
     WHERE grant_id = $1 AND kind = 'session' ORDER BY position DESC OFFSET ${MOST_SESSIONS})`,
    [grant],
  );
}

export async function endSession(session: Session, key: string): Promise<void> {
  await session.query("DELETE FROM credentials WHERE key = $1 AND kind = 'session'", [key]);
}
