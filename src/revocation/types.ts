import type { Certificate } from '../x509/certificate.js';
import type { RevocationReason } from '../x509/crl.js';

/** Where an answer comes from: a certificate's OCSP responder, or its CRL distribution point. */
export type RevocationSource = 'ocsp' | 'crl';

/** One source's failure to give an answer that can be believed. */
export interface RevocationAttempt {
  readonly source: RevocationSource;
  /** As the certificate has it. Absent when the certificate names no address for this source. */
  readonly url: string | undefined;
  readonly code: RevocationFailureCode;
  readonly message: string;
}

export type RevocationFailureCode =
  | 'NO_ADDRESS'
  | 'NO_ISSUER'
  | 'ADDRESS_REFUSED'
  | 'UNREACHABLE'
  | 'TIMEOUT'
  | 'OVERLOADED'
  | 'BAD_RESPONSE'
  | 'UNTRUSTED_RESPONSE'
  | 'STALE_RESPONSE'
  | 'UNKNOWN_CERTIFICATE';

/** Why a certificate's status is not known. */
export interface RevocationCause {
  /** `OVERLOADED` if any attempt was, or else that of the first attempt that had an address. */
  readonly code: RevocationFailureCode;
  /** Covers every attempt. For a log, and not for the peer. */
  readonly message: string;
  readonly attempts: readonly RevocationAttempt[];
}

export interface RevocationGood {
  readonly ok: true;
  readonly status: 'good';
  readonly softFailed: false;
}

interface Undetermined {
  readonly status: 'unknown';
  readonly certificate: Certificate;
  /** The certificate's place in the chain; 0 is the leaf. */
  readonly depth: number;
  readonly cause: RevocationCause;
  readonly message: string;
}

/** Accepted only because of the option `softFail`. */
export interface RevocationSoftFailed extends Undetermined {
  readonly ok: true;
  readonly softFailed: true;
}

export interface RevocationUnknown extends Undetermined {
  readonly ok: false;
  readonly softFailed: false;
}

export interface RevocationRevoked {
  readonly ok: false;
  readonly status: 'revoked';
  readonly softFailed: false;
  readonly certificate: Certificate;
  /** The certificate's place in the chain; 0 is the leaf. */
  readonly depth: number;
  readonly source: RevocationSource;
  readonly url: string;
  readonly revokedAt: Date;
  readonly reason: RevocationReason | undefined;
  readonly message: string;
}

/** Frozen, because one object goes to many callers. */
export type RevocationResult = RevocationGood | RevocationSoftFailed | RevocationUnknown | RevocationRevoked;

export interface RevocationCheckOptions {
  readonly signal?: AbortSignal | undefined;
}

/** What the middleware needs of the class of this name. */
export interface RevocationChecker {
  /**
   * `chain` must be the very array that an accepted result of a `Verifier` holds. A copy, or any other
   * list, is refused with `INVALID_ARGUMENT`, so that no address in an unverified certificate is fetched.
   */
  check(chain: readonly Certificate[], options?: RevocationCheckOptions): Promise<RevocationResult>;
  close(): void;
}
