import { type GrantRow, grantEntry, grantFrom, grantRow, isInForce, SELECT_GRANTS } from '../grant-rows.js';
import { type Credential, MOST_SESSIONS, type NewGrant, type StoredGrant } from '../grants.js';
import type { Act } from '../store.js';
import { insertInto, log } from './apply.js';
import type { Connection } from './connection.js';

export function grants(connection: Connection): StoredGrant[] {
  return connection.all<GrantRow>(`${SELECT_GRANTS} ORDER BY g.position`).map(grantFrom);
}

export function grantOf(
  connection: Connection,
  { kind, key }: Credential,
  now: number,
): StoredGrant | undefined {
  const row = connection.get<GrantRow>(
    `${SELECT_GRANTS} WHERE g.id = (SELECT grant_id FROM credentials
     WHERE key = ? AND kind = ? AND (expires_at IS NULL OR expires_at > ?) ORDER BY position DESC LIMIT 1)`,
    ...[key, kind, now],
  );
  return row && grantFrom(row);
}

export function addGrant(connection: Connection, grant: NewGrant, credential: Credential, act: Act): boolean {
  const { id } = grant;
  const { kind, key } = credential;
  if (connection.get('SELECT 1 FROM grants WHERE id = ?', id)) return false;
  if (isInForce(grantOf(connection, credential, act.now), act.now)) return false;
  connection.run(insertInto('grants'), ...grantRow(undefined, grant, act.now));
  connection.run('INSERT INTO credentials (kind, key, grant_id) VALUES (?, ?, ?)', kind, key, id);
  log(connection, act, grantEntry('grant', grant, kind === 'certificate' ? key : undefined));
  return true;
}

export function revokeGrant(connection: Connection, id: string, act: Act): boolean {
  const row = connection.get<GrantRow>(`${SELECT_GRANTS} WHERE g.id = ? AND g.revoked_at IS NULL`, id);
  if (!row) return false;
  const grant = grantFrom(row);
  connection.run('UPDATE grants SET revoked_at = ? WHERE id = ?', act.now, id);
  log(connection, act, grantEntry('revokeGrant', grant, grant.serial));
  return true;
}

/** Comes before the certificates' compromise is stored, after which their grants count as ended already. */
export function endGrantsOf(connection: Connection, serials: readonly string[], act: Act): void {
  for (const key of serials) {
    const grant = grantOf(connection, { kind: 'certificate', key }, act.now);
    if (grant && grant.revokedAt === undefined) revokeGrant(connection, grant.id, act);
  }
}

export function inheritGrant(connection: Connection, renewed: string, serial: string): void {
  connection.run(
    `INSERT INTO credentials (kind, key, grant_id) SELECT kind, ?, grant_id FROM credentials
     WHERE key = ? AND kind = 'certificate' ORDER BY position DESC LIMIT 1`,
    ...[serial, renewed],
  );
}

export function addSession(
  connection: Connection,
  grant: string,
  key: string,
  expiresAt: number,
  now: number,
): void {
  connection.run(
    "INSERT INTO credentials (kind, key, grant_id, expires_at) VALUES ('session', ?, ?, ?)",
    ...[key, grant, expiresAt],
  );
  connection.run('DELETE FROM credentials WHERE expires_at <= ?', now);
  connection.run(
    `DELETE FROM credentials WHERE position IN (SELECT position FROM credentials
     WHERE grant_id = ? AND kind = 'session' ORDER BY position DESC LIMIT -1 OFFSET ${MOST_SESSIONS})`,
    grant,
  );
}

export function endSession(connection: Connection, key: string): void {
  connection.run("DELETE FROM credentials WHERE key = ? AND kind = 'session'", key);
}
