import { REASON_CODES } from '../../x509/revocation-reasons.js';
import type { Act } from './audit.js';
import {
  certificate,
  certificatesBy,
  compromisedAmong,
  type NewCertificate,
  RENEWALS,
} from './certificates.js';
import { type Approving, Changes, type Unapproved, unapproved } from './changes.js';
import { type Database, oneOf, sql } from './database.js';
import { inheritGrant } from './grants.js';
import { isRevokedIssuer } from './issuers.js';
import { keyHashOf } from './key-hash.js';

export interface Batch extends Act, Approving {
  readonly issuer: string;
  readonly certificates: readonly NewCertificate[];
  /** A certificate that must not have been revoked. If it is a grant's credential, the new ones join that grant. */
  readonly renews?: string | undefined;
}

export type BatchResult =
  | { readonly outcome: 'done'; readonly superseded: readonly (readonly string[])[] }
  | { readonly outcome: 'issuerRevoked' | 'renewedIsRevoked' | 'renewedIsCompromised' }
  | { readonly outcome: 'keyCompromised'; readonly index: number }
  | Unapproved;

/** Revokes the live certificates that collide with the new ones, as superseded. */
async function recordBatch(db: Database, batch: Batch): Promise<BatchResult> {
  const { issuer, certificates, renews, now } = batch;
  if (await isRevokedIssuer(db, issuer)) return { outcome: 'issuerRevoked' };
  const renewed = renews === undefined ? undefined : await certificate(db, renews);
  if (renewed?.revocation) return { outcome: 'renewedIsRevoked' };
  const keys = certificates.concat(renewed ?? []).flatMap(({ der }) => keyHashOf(der) ?? []);
  const compromised = await compromisedAmong(db, keys);
  if (compromised.size > 0) {
    const index = certificates.findIndex(({ der }) => compromised.has(keyHashOf(der) ?? ''));
    return index < 0 ? { outcome: 'renewedIsCompromised' } : { outcome: 'keyCompromised', index };
  }
  const collisionKeys = certificates.map(({ collisionKey }) => collisionKey);
  const holders = await certificatesBy(db, 'collision_key', collisionKeys);
  const victims = holders.flatMap((holder, index) =>
    holder && holder.notAfter >= now ? { ...holder, index } : [],
  );
  const refusal = unapproved(victims, batch);
  if (refusal) return refusal;

  const expired = holders.flatMap((holder) => (holder && holder.notAfter < now ? holder.id : []));
  await db.query(sql`UPDATE certificates SET collision_key = NULL WHERE id ${oneOf(expired)}`);
  const changes = new Changes();
  const superseded = certificates.map((one, index) => {
    const { serial, family, template, names } = one;
    const holder = holders[index];
    const isLive = holder !== undefined && holder.notAfter >= now;
    if (isLive) changes.revoke(holder, { time: now, reason: REASON_CODES.superseded }, { by: serial });
    changes.add({ ...one, issuer, revocation: undefined });
    changes.audit.push([
      renews === undefined ? 'issue' : 'renew',
      serial,
      { family, template, names, renews },
    ]);
    return isLive ? [holder.serial] : [];
  });
  await changes.apply(db, batch);
  if (renews !== undefined) {
    for (const { serial } of certificates) {
      await db.insert(RENEWALS, [{ renewed: renews, serial }]);
      await inheritGrant(db, renews, serial);
    }
  }
  return { outcome: 'done', superseded };
}

export const issuanceArea = { writes: { recordBatch } };
