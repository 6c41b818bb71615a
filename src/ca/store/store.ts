// What the authority needs of a database. Times are seconds since 1970, and serial numbers are
// upper-case hexadecimal. All arguments and results are plain data.
import type { AuditAction, CertificateStatus, ImportResult } from '../types.js';
import type { GrantReads, GrantWrites } from './grants.js';

export type Names = readonly (readonly [key: string, value: string])[];

/** Who acts, and when. The caller's clock also decides what has expired. */
export interface Act {
  readonly actor: string;
  readonly now: number;
}

export interface Revocation {
  readonly time: number;
  /** Its code in RFC 5280, 5.3.1. */
  readonly reason: number;
}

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

export interface NewCertificate {
  readonly serial: string;
  readonly family: string | undefined;
  readonly template: string | undefined;
  readonly fields: Readonly<Record<string, unknown>>;
  readonly names: Names;
  /** Only where there is no `der` to read it from. */
  readonly subject: string | undefined;
  readonly notAfter: number;
  readonly der: Uint8Array | undefined;
  /** No two live certificates have the same. */
  readonly collisionKey?: string | undefined;
}

export interface StoredCertificate extends Omit<NewCertificate, 'collisionKey'> {
  /** Rises with each record. */
  readonly id: number;
  readonly issuer: string;
  readonly recordedAt: number;
  readonly revocation: Revocation | undefined;
}

export interface Approving {
  /** If given, the only certificates that may be revoked. */
  readonly approved?: readonly string[] | undefined;
}

/** Nothing was changed, because these would have been revoked too. `index` is a place in the batch. */
export interface Unapproved {
  readonly outcome: 'unapproved';
  readonly certificates: readonly (StoredCertificate & { readonly index?: number })[];
}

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

/** The family's certificates that have all of the names. */
export interface Wanted {
  readonly family: string;
  readonly names: Names;
  /** For each name, the values that a search for it looks for. By default, its own value alone. */
  readonly forms?: readonly (readonly string[])[] | undefined;
}

export interface Revoking extends Act, Approving {
  /** One certificate, even an expired one; or unexpired ones by name. */
  readonly target: { readonly serial: string } | Wanted;
  readonly reason: number;
  /** Certificates that do not count as having the names. */
  readonly spared?: readonly string[] | undefined;
}

export type RevokingResult =
  { readonly outcome: 'done'; readonly certificates: readonly StoredCertificate[] } | Unapproved;

export interface Importing extends Act {
  readonly issuer: string;
  readonly certificates: readonly (NewCertificate & { readonly revocation: Revocation | undefined })[];
  readonly crlNumber: bigint;
}

export type ImportingResult =
  ({ readonly outcome: 'done' } & ImportResult) | { readonly outcome: 'serialTaken'; readonly index: number };

export interface CrlState {
  /** Rises whenever the next CRL must differ from the last. */
  readonly revision: number;
  /** The highest that has been used. */
  readonly number: bigint;
  readonly published: CrlEdition | undefined;
}

export interface CrlEdition {
  /** It has every revocation up to this one. */
  readonly revision: number;
  readonly thisUpdate: number;
  readonly nextUpdate: number;
}

export interface CrlContents extends CrlState {
  /** A line for each: the serial number, the time and the reason, with spaces between. */
  readonly entries: string;
}

export interface Publishing extends CrlEdition {
  readonly issuer: string;
  readonly number: bigint;
  /** The number that the contents were read with. */
  readonly follows: bigint;
  readonly der: Uint8Array;
  /** The entries on it that expired before this are left off later ones. */
  readonly dropExpiredBefore: number;
  /** Routine CRLs are not in the audit log. */
  readonly act?: Act | undefined;
}

export type Position = readonly [notAfter: number, id: number];

export interface Query {
  readonly now: number;
  readonly limit: number;
  readonly after?: Position | undefined;
  /** Any of these values, under any key and in any letter case. */
  readonly names?: readonly string[] | undefined;
  readonly family?: string | undefined;
  readonly template?: string | undefined;
  readonly status?: CertificateStatus | undefined;
  /** Neither bound is included. */
  readonly expiresBefore?: number | undefined;
  readonly expiresAfter?: number | undefined;
}

export interface AuditQuery {
  readonly limit: number;
  readonly after?: number | undefined;
  readonly newestFirst?: boolean | undefined;
  readonly serial?: string | undefined;
}

export interface AuditRow {
  readonly id: number;
  readonly time: number;
  readonly actor: string;
  readonly action: AuditAction;
  readonly serial: string | undefined;
  readonly details: Readonly<Record<string, unknown>>;
}

export interface StatisticsQuery {
  readonly now: number;
  readonly edges: readonly number[];
  /** A family that is not counted. */
  readonly without?: string | undefined;
}

export interface Statistics {
  readonly valid: number;
  readonly revoked: number;
  readonly expired: number;
  /** The valid ones that expire at each edge or later, and before the next. */
  readonly expiring: number[];
}

/** Each is one transaction with its audit rows, and is durable when it resolves. */
export interface Writes {
  /** False, with no change, when an id is taken. The last one added is the current issuing CA. */
  addIssuers(issuers: readonly NewIssuer[], action: 'init' | 'rotate', act: Act): Promise<boolean>;
  /**
   * Lists it on its parent's CRL, and revokes its live certificates. False when it was revoked already,
   * unless a compromise now replaces the reason on that CRL.
   */
  revokeIssuer(id: string, parent: string | undefined, reason: number, act: Act): Promise<boolean>;
  /** Revokes the live certificates that collide with the new ones, as superseded. */
  recordBatch(batch: Batch): Promise<BatchResult>;
  /**
   * Gives only those that this call changed. `keyCompromise` replaces any other reason, reaches the
   * certificates with the same key and the renewals, bars their keys, and ends their grants.
   */
  revoke(revoking: Revoking): Promise<RevokingResult>;
  /** A known record gains a family or a certificate that it lacked. Under a revoked issuer, none stays live. */
  importCertificates(importing: Importing): Promise<ImportingResult>;
  /**
   * False, and it must be made again, when the issuer's number is no longer the one that it `follows`.
   * Also when the clock has gone back, and entries that were dropped as expired have had to be put back.
   */
  publishCrl(publishing: Publishing): Promise<boolean>;
}

/** Each sees every write that had resolved, in any process, when it was called. */
export interface Reads {
  /** In the order in which they were added. */
  issuers(): Promise<StoredIssuer[]>;
  certificate(serial: string): Promise<StoredCertificate | undefined>;
  /** For each, `unknown` unless that issuer issued it. */
  statuses(issuer: string, serials: readonly string[]): Promise<('good' | 'unknown' | Revocation)[]>;
  /** By falling position. */
  search(query: Query): Promise<StoredCertificate[]>;
  audit(query: AuditQuery): Promise<AuditRow[]>;
  /** Of one moment. It counts every certificate, so it takes a while, but holds up no other call. */
  statistics(query: StatisticsQuery): Promise<Statistics>;
  crlState(issuer: string): Promise<CrlState>;
  /** The entries and the state, of one moment. */
  crlContents(issuer: string): Promise<CrlContents>;
  lastCrl(issuer: string): Promise<Uint8Array | undefined>;
}

export interface Store extends Reads, Writes, GrantReads, GrantWrites {
  /** Writes a consistent copy to a new file, while others go on writing. */
  backup(file: string): Promise<void>;
  /** Waits for the writes in flight. */
  close(): Promise<void>;
}
