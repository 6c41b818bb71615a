// The JSON that the service takes and gives. Times are ISO 8601 in UTC, and certificates and keys are PEM.
import type { Optional } from '../../../base/options.js';
import type { RevocationReason } from '../../../x509/revocation-reasons.js';
import type { AuditAction, CertificateStatus } from '../../types.js';

/** RFC 9457. */
export interface Problem {
  readonly type: string;
  readonly title: string;
  readonly status: number;
  readonly detail: string;
  /** Stable, unlike `detail`. */
  readonly code: string;
  /** The request of a batch that is at fault, counted from 0. */
  readonly index?: number | undefined;
  readonly field?: string | undefined;
}

export interface CertifyAnswer {
  /** In the order of the requests. The key is null for a CSR; otherwise this is its only copy. */
  readonly keys: readonly (readonly [certificate: string, key: string | null])[];
  /** The issuing CA first, and the root last. */
  readonly chain: readonly string[];
  readonly serialNumbers: readonly string[];
  /** The serial numbers of the certificates that these revoked by colliding with them. */
  readonly superseded: readonly string[];
}

export interface CertificateJson {
  readonly serialNumber: string;
  readonly issuer: string;
  readonly family: string | null;
  readonly template: string | null;
  readonly fields: Readonly<Record<string, unknown>>;
  readonly names: readonly (readonly [key: string, value: string])[];
  readonly subject: string;
  readonly status: CertificateStatus;
  readonly recordedAt: string;
  readonly notAfter: string;
  readonly revokedAt: string | null;
  readonly reason: string | null;
  readonly certificate: string | null;
}

export interface CertificateAnswer extends CertificateJson {
  /** The issuing CA first, and the root last. */
  readonly chain: readonly string[];
}

export type RevokeQuery = Optional<{ reason: RevocationReason; dryRun: boolean }>;

export interface RevokeAnswer {
  /** Empty when nothing live matched. */
  readonly revoked: readonly CertificateJson[];
  /** If true, `revoked` is what would be, and nothing has changed. */
  readonly dryRun: boolean;
  /** Only when revoking by name leaves valid certificates that a search finds by those names. */
  readonly remaining?:
    | {
        /** With those that the caller's grant may not see. */
        readonly count: number;
        /** Up to 100 of those that it may see. */
        readonly certificates: readonly CertificateJson[];
      }
    | undefined;
}

export interface PageJson<Item> {
  readonly items: readonly Item[];
  /** Pass it as `after`. Only null means the end: an issuer's page may be short or empty before that. */
  readonly next: string | null;
}

export interface AuditJson {
  readonly id: number;
  readonly time: string;
  readonly actor: string;
  readonly action: AuditAction;
  readonly serialNumber: string | null;
  readonly details: Readonly<Record<string, unknown>>;
}

export interface IssuerJson {
  readonly id: string;
  readonly subject: string;
  readonly current: boolean;
  readonly notAfter: string;
  readonly revokedAt: string | null;
  readonly crlUrl: string | null;
  readonly crlNextUpdate: string | null;
  readonly certificate: string;
}

export type VerifyQuery = {
  /** The certificate first. The CA's own intermediates need not follow. */
  readonly chain: string;
} & Optional<{
  /** `any` by default. */
  purpose: string;
  hostname: string;
}>;

export interface VerifyAnswer {
  readonly ok: boolean;
  readonly summary: string;
  readonly problems: readonly {
    readonly code: number;
    readonly name: string;
    readonly depth: number;
    readonly cause: string;
    readonly fix: string;
  }[];
  /** As far as it could be built. */
  readonly chain: readonly string[];
}
