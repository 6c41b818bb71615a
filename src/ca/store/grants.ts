// What access control needs of a database. No token is in it, only its hash.
import type { Act } from './store.js';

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

export interface GrantWrites {
  /** False, with no change, when the id is taken or the credential belongs to a grant that is not revoked or expired. Audited as `grant`. */
  addGrant(grant: NewGrant, credential: Credential, act: Act): Promise<boolean>;
  /** False when it is unknown, or was revoked by this call before. Audited as `revokeGrant`. */
  revokeGrant(id: string, act: Act): Promise<boolean>;
  /** Also drops the sessions that have expired, and the grant's oldest beyond `MOST_SESSIONS`. */
  addSession(grant: string, key: string, expiresAt: number, now: number): Promise<void>;
  endSession(key: string): Promise<void>;
}

export interface GrantReads {
  /** Oldest first, with the revoked and the expired. */
  grants(): Promise<StoredGrant[]>;
  /** Undefined for an unknown credential and an expired session. The grant itself may be revoked or expired. */
  grantOf(credential: Credential, now: number): Promise<StoredGrant | undefined>;
}

export const MOST_SESSIONS = 100;
