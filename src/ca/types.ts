// What the authority takes and gives.
import type { Optional } from '../base/options.js';
import type { Content } from '../input/content.js';
import type { KeyType } from '../native/issue-declarations.js';
import type { Certificate, CertificateInput } from '../x509/certificate.js';
import type { RevocationReason } from '../x509/crl.js';
import type { Family } from './templates/types.js';

export type Passphrase = string | Uint8Array;

/** Names of each kind. `example.com` covers its subdomains too, and an `ip` is a range such as `10.0.0.0/8`. */
export type Subtrees = Optional<Record<'dns' | 'email' | 'uri' | 'ip', readonly string[]>>;

/** A kind of name that `permitted` does not mention is not limited by it. */
export type NameConstraints = Optional<{ permitted: Subtrees; excluded: Subtrees }>;

/** An issuing CA that was made elsewhere. */
export interface ExistingIssuer {
  readonly certificate: CertificateInput;
  /** An encrypted one is opened with the CA's passphrase, or given as `{ data, passphrase }`. */
  readonly key: Content;
  /** The CAs above it, up to the root, unless `certificate` holds them or is the root. */
  readonly chain?: CertificateInput | undefined;
}

export type Acting = Optional<{
  /** Who the audit log says did it; by default, the user that this process runs as. */
  actor: string;
}>;

export type NewIssuerOptions = Acting &
  Optional<{
    keyType: KeyType;
    /** They go into the issuing CA's certificate. */
    nameConstraints: NameConstraints;
    existing: ExistingIssuer;
  }>;

export type InitOptions = NewIssuerOptions & { readonly passphrase: Passphrase } & Optional<{
    /** The start of the CAs' common names. */
    name: string;
    /** Where `/ca/crl` and `/ca/ocsp` will be served, such as `http://ca.example.com`. */
    publicUrl: string;
  }>;

export interface InitResult {
  readonly root: Certificate;
  readonly issuer: Certificate;
  readonly rootFile: string;
  /** The file to move offline. There is none for an `existing` CA. */
  readonly rootKeyFile: string | undefined;
}

export type OpenOptions = Optional<{
  /** Only signing needs it. A value is checked at once; a function is called when a key is first needed. */
  passphrase: Passphrase | (() => Passphrase | Promise<Passphrase>);
  /** In addition to the built-in ones and those of ca.json. */
  families: readonly Family[];
  /** The `postgres://` URL of the database that the CA has been moved to. */
  database: string;
}>;

export type WithRootKey = Optional<{
  /** The content of the root's key file, when that has been moved away. It is not stored. */
  rootKey: Content;
}>;

/** The key type and the name constraints are the current issuing CA's, unless they are given. */
export type RotateOptions = NewIssuerOptions & WithRootKey;

export type Guarded = Optional<{
  /**
   * Asked about each certificate that the call would revoke, through a collision too. Unless it gives
   * `true` for all, nothing changes. No other process can slip one in between the answer and the change.
   */
  mayRevoke: (record: CertificateRecord) => boolean | Promise<boolean>;
}>;

export type CertifyOptions = Acting &
  Guarded &
  Optional<{
    /** Once the batch is being stored it is too late, and the call gives its certificates. */
    signal: AbortSignal;
    /** Counts signed certificates. None exists until the call resolves. */
    onProgress: (done: number, total: number) => void;
  }>;

export type RenewOptions = Acting & Guarded & Optional<{ csr: Content; signal: AbortSignal }>;

export type RevokeOptions = Acting &
  Guarded &
  Optional<{
    /**
     * `unspecified` by default. A revocation is final, so `certificateHold` is refused. `keyCompromise` replaces
     * any earlier reason, and also revokes the renewals and the certificates with the same key.
     */
    reason: RevocationReason;
    /** Only say what would be revoked. */
    dryRun: boolean;
    /**
     * Called after revoking by name, with the valid certificates that `search` still finds by those names:
     * in another family or in none, or under another key.
     */
    onRemaining: (records: CertificateRecord[]) => void;
  }>;

export type RevokeIssuerOptions = Acting & WithRootKey & Optional<{ reason: RevocationReason }>;

export type CrlOptions = Acting &
  WithRootKey &
  Optional<{
    /** Sign a new one even though the last is still good. */
    renew: boolean;
  }>;

export interface Issued {
  readonly certificate: Certificate;
  /** PKCS#8 in PEM, of which this is the only copy. Undefined for a CSR. */
  readonly privateKey: string | undefined;
  /** The issuing CA first, and the root last. */
  readonly chain: readonly Certificate[];
  /** The serial numbers of the certificates that this one revoked by colliding with them. */
  readonly superseded: readonly string[];
}

/** A revoked certificate stays `revoked` after it expires. */
export type CertificateStatus = 'valid' | 'revoked' | 'expired';

export interface CertificateRecord {
  /** Upper-case hexadecimal. */
  readonly serialNumber: string;
  /** The id of the issuing CA. */
  readonly issuer: string;
  /** An imported record has no template, and a family only if one was given. */
  readonly family: string | undefined;
  readonly template: string | undefined;
  /** The request, normalised. */
  readonly fields: Readonly<Record<string, unknown>>;
  /** What it is found and revoked by. */
  readonly names: readonly (readonly [key: string, value: string])[];
  readonly subject: string;
  readonly status: CertificateStatus;
  /** When it was issued or imported. */
  readonly recordedAt: Date;
  readonly notAfter: Date;
  readonly revokedAt: Date | undefined;
  readonly reason: RevocationReason | undefined;
  /** Undefined when it was imported from an index alone. */
  readonly certificate: Certificate | undefined;
}

export type Paging = Optional<{
  /** From 1 to 10,000; 100 by default. */
  limit: number;
  /** The `next` of the page before. */
  after: string;
}>;

export interface Page<Item> {
  readonly items: readonly Item[];
  /** Undefined on the last page. */
  readonly next: string | undefined;
}

export type SearchOptions = Paging &
  Optional<{
    /** One whole name of any kind, in any letter case. */
    name: string;
    family: string;
    template: string;
    status: CertificateStatus;
    expiresBefore: Date;
    expiresAfter: Date;
  }>;

export type AuditOptions = Paging & Optional<{ newestFirst: boolean; serialNumber: string }>;

export type AuditAction =
  | 'init'
  | 'issue'
  | 'renew'
  | 'revoke'
  | 'import'
  | 'rotate'
  | 'revokeIssuer'
  | 'crl'
  | 'grant'
  | 'revokeGrant';

export interface AuditEntry {
  readonly id: number;
  readonly time: Date;
  readonly actor: string;
  readonly action: AuditAction;
  readonly serialNumber: string | undefined;
  readonly details: Readonly<Record<string, unknown>>;
}

export interface IssuerInfo {
  /** `root`, or `1`, `2` and so on for the issuing CAs. */
  readonly id: string;
  readonly certificate: Certificate;
  /** The CAs above it, with the root last. */
  readonly chain: readonly Certificate[];
  /** Whether new certificates come from it. */
  readonly current: boolean;
  readonly revokedAt: Date | undefined;
  readonly keyFile: string;
  readonly keyPresent: boolean;
  /** Undefined with no public URL. */
  readonly crlUrl: string | undefined;
  /** When its last CRL lapses. */
  readonly crlNextUpdate: Date | undefined;
  /** What an operator must do soon, in words: a CRL that will lapse with its key away, or a coming expiry. */
  readonly warnings: readonly string[];
}

/** A certificate that an `existing` CA issued before it came here. */
export type ImportedRecord = {
  /** Hexadecimal. */
  readonly serialNumber: string;
  readonly notAfter: Date;
} & Optional<{
  /** It must have that serial number and the issuer's signature. Its own subject, names and expiry count. */
  certificate: CertificateInput;
  subject: string;
  /** Pairs such as `['cn', 'alice']` and `['dns', 'a.example']`, to find it by. */
  names: readonly (readonly [key: string, value: string])[];
  revokedAt: Date;
  reason: RevocationReason;
}>;

export type ImportOptions = Acting &
  Optional<{
    /** The id of the CA that issued them; the current one by default. */
    issuer: string;
    /** Lets `revoke` of this family find them by their names. */
    family: string;
    /** Later CRLs have higher numbers than this. */
    crlNumber: bigint;
  }>;

export interface ImportResult {
  /** New records. */
  readonly imported: number;
  /** Revocations and compromises that were not on record, of new and of known certificates. */
  readonly revoked: number;
  /** Records that were here already and brought nothing new. */
  readonly unchanged: number;
}

export interface BackupResult {
  /** A CA folder of its own: to restore, open it or copy it back. */
  readonly path: string;
  readonly files: readonly string[];
  /** Key files that were not in the CA's folder, such as an offline root's. The passphrase is never in it. */
  readonly leftOut: readonly string[];
}
