import type { Optional } from '../../base/options.js';
import type { Role } from '../store/grants.js';
import type { Acting } from '../types.js';

export type { Role };

/** The right to use the service, held through a token or a client certificate. */
export interface Grant {
  readonly id: string;
  readonly name: string;
  readonly role: Role;
  /** An issuer's families and name patterns. Empty for the other roles, which have no such limit. */
  readonly families: readonly string[];
  readonly names: readonly string[];
  /** Of its latest certificate. Undefined for a token. */
  readonly serialNumber: string | undefined;
  readonly status: 'valid' | 'revoked' | 'expired';
  readonly createdAt: Date;
  readonly expiresAt: Date | undefined;
  readonly revokedAt: Date | undefined;
}

export type GrantOptions = Acting & { readonly role: Role } & Optional<{
    /** For people: it stands in the audit log, with the grant's id. The role by default. */
    name: string;
    /** An issuer needs both. `*` stands for all. */
    families: readonly string[];
    names: readonly string[];
    expiresAt: Date;
  }>;

export interface NewToken {
  /** Its only copy: the CA keeps a hash. */
  readonly token: string;
  readonly grant: Grant;
}
