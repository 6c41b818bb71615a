// What native/bindings/ exports. Times are seconds since 1970.

declare const brand: unique symbol;
export type Handle<Name> = { readonly [brand]: Name };

export type CancellationHandle = Handle<'cancellation'>;
export type ContextHandle = Handle<'context'>;
export type CrlHandle = Handle<'crl'>;
export type MailboxHandle = Handle<'mailbox'>;
export type MemoryHandle = Handle<'memory'>;
export type StoreHandle = Handle<'store'>;
export type VerifierHandle = Handle<'verifier'>;

/**
 * Bytes held in a string, one to a character. Unlike a buffer it cannot change or be detached, and
 * `===` compares all of it.
 */
export type Binary = string & { readonly [brand]: 'binary' };

export interface NativeName {
  text: string;
  attributes: { type: string; oid: string; value: string }[];
}

export interface NativeGeneralName {
  type:
    | 'dns'
    | 'email'
    | 'uri'
    | 'ip'
    | 'directoryName'
    | 'registeredId'
    | 'otherName'
    | 'x400Address'
    | 'ediPartyName';
  value: string;
  oid?: string;
}

export interface NativeExtension {
  oid: string;
  name: string;
  critical: boolean;
  supported: boolean;
  value: Binary;
}

export interface CertificateFields {
  version: number;
  subject: NativeName;
  issuer: NativeName;
  serialNumber: string;
  notBefore: number | undefined;
  notAfter: number | undefined;
  key: { algorithm: string; bits?: number; securityBits?: number; curve?: string };
  signatureAlgorithm: string;
  signatureSecurityBits?: number;
  extensions: NativeExtension[];
  altNames: NativeGeneralName[];
  selfSigned: boolean;
  trusted: string[] | undefined;
  rejected: string[] | undefined;
  ca?: boolean;
  pathLength?: number;
  permitted?: NativeGeneralName[];
  excluded?: NativeGeneralName[];
  policies: string[];
  keyUsage: Binary | undefined;
  netscapeType: Binary | undefined;
  extendedKeyUsage: string[] | undefined;
  subjectKeyId: Binary | undefined;
  authorityKeyId?: Binary | undefined;
  crlPoints: NativeGeneralName[][];
  deltaCrlPoints: NativeGeneralName[][];
  access: [method: string, location: NativeGeneralName][];
}

export interface CrlFields {
  issuer: NativeName;
  thisUpdate: number | undefined;
  nextUpdate: number | undefined;
  hasNextUpdate: boolean;
  number: string | undefined;
  baseNumber: string | undefined;
  deltaCrlPoints: NativeGeneralName[][];
  size: number;
  extensions: NativeExtension[];
  authorityKeyId?: Binary | undefined;
}

export type NativeCrlEntry = [serialNumber: string, date: number | undefined, reason: number | undefined];

export type NativeCrlSigners = [named: boolean, signers: number[]];

export const OcspFault = { None: 0, Malformed: 1, Untrusted: 2, Stale: 3 } as const;
export const OcspStatus = { Good: 0, Revoked: 1, Unknown: 2 } as const;
/** There is a status only if the CA vouches for it, and then even beside a fault. */
export type NativeOcspAnswer = [
  fault: 0 | 1 | 2 | 3,
  detail: string,
  status: number | undefined,
  thisUpdate: number | undefined,
  nextUpdate: number | undefined,
  revokedAt: number | undefined,
  reason: number | undefined,
  signerExpiry: number | undefined,
];

export interface RequestFields {
  subject: NativeName;
  altNames: NativeGeneralName[];
  extensions: NativeExtension[];
  /** SubjectPublicKeyInfo. */
  publicKey: Binary;
  signatureAlgorithm: string;
  signatureIsValid: boolean;
}

export interface CertificateFaults {
  /** libcrypto has found its extensions unusable, and so takes it for nobody's issuer or subject. */
  invalid: boolean;
  selfIssued: boolean;
  /** The names of the extensions that do not decode. */
  unreadable: string[];
  /** Present when the signed part names another signature algorithm than the outer one. */
  innerAlgorithm?: string;
}

/** What a CRL covers, and whether its issuer's name is one that a certificate holds. */
export interface CrlScope {
  fromIssuer: boolean;
  fromSubject: boolean;
  /** One of the certificate's distribution points names it as the CRL's issuer. */
  fromDelegate: boolean;
  onlyUsers: boolean;
  onlyCas: boolean;
  onlyAttributes: boolean;
  onlySomeReasons: boolean;
  indirect: boolean;
  /** Empty when the distribution point has only a relative name. */
  points?: NativeGeneralName[];
}

export type Violation = [
  code: number,
  place: 'subject' | 'commonName' | 'altName',
  name: NativeGeneralName,
  excludedBy: NativeGeneralName | undefined,
];

export interface NativeParameters {
  clearFlags?: number | undefined;
  flags?: number | undefined;
  purpose?: number | undefined;
  trust?: number | undefined;
  depth?: number | undefined;
  securityLevel?: number | undefined;
  time?: number | undefined;
  policies?: string[] | undefined;
  hosts?: string[] | undefined;
  hostFlags?: number | undefined;
  email?: string | undefined;
  ip?: string | undefined;
}

export interface NativeSettings {
  store: StoreHandle;
  crls: CrlHandle[];
  parameters: NativeParameters;
  profile: string | undefined;
  tolerate: number[];
  requiredEku: string[];
  collectErrors: boolean;
  /** Without it, every shortcut is off. */
  memory: MemoryHandle | undefined;
  /** A plain acceptance may then come as a string, for `unpack`. */
  packs?: boolean;
}

export type NativeProblem = [
  code: number,
  depth: number,
  certificate: Binary | undefined,
  waived: boolean,
  inCrlPath: boolean,
];
export type NativePolicyNode = [oid: string, printed: Binary];
export type NativePolicies = [explicit: boolean, authority: NativePolicyNode[], user: NativePolicyNode[]];

/** The outcome may be reused at times from `from` up to, but not including, `until`. */
export type Outcome = [
  status: number,
  chain: Binary[],
  untrustedCount: number,
  from: number,
  until: number,
  details?: [
    problems: NativeProblem[],
    policies: NativePolicies | undefined,
    matchedHost: string | undefined,
  ],
];

export const Event = { Callback: 0, Verify: 1, FindCrls: 2, DefaultDone: 3, Done: 4 } as const;
export const Answer = { Abort: -1, No: 0, Yes: 1, VerifyByDefault: 2 } as const;
export type Message = [event: 0 | 1 | 2 | 3, argument: number] | [event: 4, outcome: Outcome];

export interface Questions {
  callback: boolean;
  verify: boolean;
  findCrls: boolean;
}

type Request = [
  verifier: VerifierHandle,
  certificates: readonly Binary[],
  now: number,
  parameters: NativeParameters | undefined,
  collectErrors: boolean | undefined,
];

export interface Addon {
  load(setting: string): {
    source: 'system' | 'node' | 'path';
    path: string;
    version: string;
    release: number;
    isReviewed: boolean;
    /** Why the system's library is not used, for the first caller alone. */
    passedOver: string;
  };
  describeBareKey(der: Uint8Array, isPrivate: boolean): [type: string, spki: Binary] | undefined;
  hasLeanParser(): boolean;
  /** `deliver` gets tickets and their replies in turn. A reply that is an Error is a failure. */
  openMailbox(deliver: (...letters: unknown[]) => void, threads: number): MailboxHandle;
  purposes(): [id: number, name: string, description: string][];
  profiles(): string[];
  errorText(code: number): string;
  describeObject(nameOrOid: string): [oid: string, name: string];
  setProviderPath(path: string): void;
  loadProvider(name: string): void;
  setPropertyQuery(query: string): void;

  /** Throws if it is malformed. Returns whether the lean context could parse it. */
  checkCertificate(certificate: Binary): boolean;
  describeCertificate(certificate: Binary): CertificateFields;
  /** `flags` are those of X509_NAME_print_ex. */
  formatSubject(certificate: Binary, flags: number): Binary;
  /** The result of X509_check_purpose. */
  checkPurpose(certificate: Binary, purpose: number, asCa: boolean): number;

  parseCrl(der: Uint8Array): CrlHandle;
  parseCrlAsync(mailbox: MailboxHandle, ticket: number, der: Uint8Array): void;
  describeCrl(crl: CrlHandle): CrlFields;
  crlDer(crl: CrlHandle): Buffer;
  crlEntryAt(crl: CrlHandle, index: number): NativeCrlEntry | undefined;
  crlEntryFor(crl: CrlHandle, certificate: Binary): NativeCrlEntry | undefined;

  /** Replies with one NativeCrlSigners for each CRL. */
  crlSignersAsync(
    mailbox: MailboxHandle,
    ticket: number,
    crls: readonly CrlHandle[],
    candidates: readonly Binary[],
  ): void;
  /** SHA-256 of the public key. */
  keyDigest(certificate: Binary): Binary;
  ocspRequestAsync(
    mailbox: MailboxHandle,
    ticket: number,
    subject: Binary,
    issuer: Binary,
    withNonce: boolean,
  ): void;
  judgeOcspAsync(
    mailbox: MailboxHandle,
    ticket: number,
    request: Binary,
    response: Uint8Array,
    issuer: Uint8Array,
    skew: number,
    maxAge: number,
  ): void;

  newStore(inBulk?: boolean): StoreHandle;
  storeCertificateAt(store: StoreHandle, place: number): Binary;
  newStoreAsync(
    mailbox: MailboxHandle,
    ticket: number,
    certificates: readonly Binary[],
    inBulk: boolean,
  ): void;
  storeAddCertificates(store: StoreHandle, certificates: readonly Binary[]): void;
  storeAddCrl(store: StoreHandle, crl: CrlHandle): void;
  /** With no location, libcrypto's default. */
  storeAddLookup(store: StoreHandle, kind: 'file' | 'directory' | 'uri', location?: string): void;
  buildChain(
    target: Binary,
    untrusted: readonly Binary[],
    store: StoreHandle | undefined,
    withRoot: boolean,
    propertyQuery: string | undefined,
  ): Binary[] | undefined;

  describeRequest(der: Uint8Array): RequestFields;

  /** While it is on, the questions below parse each certificate once. Gives how many it has let go. */
  keepParsed(on: boolean): number;
  /** The result of X509_check_issued, which checks no signature. */
  checkIssued(issuer: Binary, subject: Binary): number;
  haveSameSubject(one: Binary, other: Binary): boolean;
  isSignedBy(certificate: Binary, signer: Binary): boolean;
  crlIsSignedBy(crl: CrlHandle, signer: Binary): boolean;
  /** Those whose subject is this certificate's subject, or its issuer. */
  storeCertificatesNamed(store: StoreHandle, certificate: Binary, likeIssuer: boolean): Binary[];
  storeCrlsFor(store: StoreHandle, certificate: Binary): CrlHandle[];
  describeFaults(certificate: Binary): CertificateFaults;
  /** Those that its distribution points name. */
  crlIssuersOf(certificate: Binary): NativeName[];
  describeCrlScope(crl: CrlHandle, certificate: Binary): CrlScope;
  /** The first `most` names of the certificate that fail the CA's name constraints. */
  findViolations(certificate: Binary, ca: Binary, withCommonName: boolean, most: number): Violation[];

  newMemory(): MemoryHandle;
  /** Also reports the memory's size to V8. */
  measureMemory(memory: MemoryHandle): [issuers: number, linkHits: number];
  newVerifier(settings: NativeSettings): VerifierHandle;
  verifySync(...request: Request): Outcome | string;
  verifyAsync(
    ...request: [
      ...Request,
      mailbox: MailboxHandle,
      ticket: number,
      cancellation: CancellationHandle | undefined,
    ]
  ): void;
  prepareContext(...request: Request): ContextHandle;
  newCancellation(): CancellationHandle;
  cancel(cancellation: CancellationHandle): void;

  newContext(
    store: StoreHandle,
    propertyQuery: string | undefined,
    rawKey: Uint8Array | undefined,
  ): ContextHandle;
  contextSetTarget(context: ContextHandle, target: Binary, distinguishingId?: Uint8Array): void;
  contextSetRawKey(context: ContextHandle, key: Uint8Array): void;
  contextSetUntrusted(context: ContextHandle, certificates: readonly Binary[]): void;
  contextSetTrustedStack(context: ContextHandle, certificates: readonly Binary[]): void;
  contextSetCrls(context: ContextHandle, crls: readonly CrlHandle[]): void;
  contextSetFoundCrls(context: ContextHandle, crls: readonly CrlHandle[]): void;
  contextSetParameters(context: ContextHandle, parameters: NativeParameters): void;
  contextSetDefault(context: ContextHandle, profile: string): void;
  contextPurposeInherit(context: ContextHandle, defaultPurpose: number, purpose: number, trust: number): void;
  contextSetChain(context: ContextHandle, certificates: readonly Binary[]): void;
  contextSetError(context: ContextHandle, code: number): void;
  contextSetErrorDepth(context: ContextHandle, depth: number): void;
  contextSetCurrentCertificate(context: ContextHandle, certificate: Binary | undefined): void;
  contextState(
    context: ContextHandle,
  ): [error: number, depth: number, untrustedCount: number, inCrlPath: boolean];
  contextCertificates(context: ContextHandle, which: 'target' | 'current' | 'chain' | 'untrusted'): Binary[];
  contextRawKey(context: ContextHandle): Binary | undefined;
  contextPolicies(context: ContextHandle): NativePolicies | undefined;
  contextParameters(context: ContextHandle): NativeParameters;
  contextRunSync(
    context: ContextHandle,
    firstUntrusted: boolean,
    questions: Questions,
    ask: (event: number, argument: number) => number,
  ): Outcome;
  contextVerifyByDefault(context: ContextHandle): boolean;
  /** This and `contextResume` are each answered with one Message. */
  contextStart(
    context: ContextHandle,
    mailbox: MailboxHandle,
    ticket: number,
    firstUntrusted: boolean,
    questions: Questions,
  ): void;
  contextResume(context: ContextHandle, ticket: number, answer: number): void;
  contextDispose(context: ContextHandle): void;

  /** These two give nothing when the padding comes out wrong. */
  decryptWithHeader(cipher: string, iv: Buffer, data: Buffer, passphrase: Buffer): Buffer | undefined;
  decryptWithScheme(algorithm: Buffer, data: Buffer, passphrase: Buffer | undefined): Buffer | undefined;
  pkcs12MacMatches(file: Buffer, passphrase: Buffer | undefined): boolean;

  readAsCaFile(content: Uint8Array): [certificates: Buffer[], crls: Buffer[]];
  readAsStore(content: Uint8Array, wantCrls: boolean): [certificates: Buffer[], crls: Buffer[]];
}
