// A grant as both databases hold it.
import { REASON_CODES } from '../../x509/revocation-reasons.js';
import type { Entry } from './changes.js';
import type { NewGrant, Role, StoredGrant } from './grants.js';
import type { Row } from './tables.js';

export interface GrantRow {
  id: string;
  name: string;
  role: Role;
  families: string;
  names: string;
  form_key: string;
  created_at: number;
  expires_at: number | null;
  revoked_at: number | null;
  compromised_at: number | null;
  serial: string | null;
}

/** Gives a `GrantRow` for each grant `g`. */
export const SELECT_GRANTS = `SELECT g.id, g.name, g.role, g.families, g.names, g.form_key, g.created_at, g.expires_at, g.revoked_at,
  (SELECT min(c.revoked_at) FROM credentials k JOIN certificates c ON c.serial = k.key
   WHERE k.grant_id = g.id AND k.kind = 'certificate' AND c.reason = ${REASON_CODES.keyCompromise}) AS compromised_at,
  (SELECT k.key FROM credentials k WHERE k.grant_id = g.id AND k.kind = 'certificate'
   ORDER BY k.position DESC LIMIT 1) AS serial
  FROM grants g`;

export const grantFrom = (row: GrantRow): StoredGrant => ({
  id: row.id,
  name: row.name,
  role: row.role,
  families: JSON.parse(row.families),
  names: JSON.parse(row.names),
  formKey: row.form_key,
  createdAt: row.created_at,
  expiresAt: row.expires_at ?? undefined,
  revokedAt: row.revoked_at ?? row.compromised_at ?? undefined,
  serial: row.serial ?? undefined,
});

export const isInForce = (grant: StoredGrant | undefined, now: number): boolean =>
  grant !== undefined && grant.revokedAt === undefined && (grant.expiresAt ?? Infinity) > now;

/** The audit log says nothing secret of it. */
export function grantEntry(
  action: 'grant' | 'revokeGrant',
  grant: NewGrant,
  serial: string | undefined,
): Entry {
  const { id, name, role, families, names } = grant;
  return [action, serial, { id, name, role, families, names }];
}

export function grantRow(position: number | undefined, grant: NewGrant, now: number): Row {
  const { id, name, role, families, names, formKey, expiresAt } = grant;
  return [
    position,
    id,
    name,
    role,
    JSON.stringify(families),
    JSON.stringify(names),
    formKey,
    now,
    expiresAt,
    null,
  ];
}
