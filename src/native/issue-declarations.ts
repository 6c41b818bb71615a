// What native/bindings/issue.cc exports. Times are seconds since 1970.
import type { Binary, Handle, MailboxHandle } from './declarations.js';

export type KeyHandle = Handle<'key'>;
export type SignerHandle = Handle<'signer'>;
export type OcspIssuerHandle = Handle<'ocspIssuer'>;
export type KeyType = 'p256' | 'p384' | 'rsa2048' | 'rsa3072' | 'rsa4096' | 'ed25519';
export const KEY_TYPES: readonly KeyType[] = ['p256', 'p384', 'rsa2048', 'rsa3072', 'rsa4096', 'ed25519'];

/** An `ip` is its 4 or 16 bytes, and in a constraint its mask after them. The others are visible ASCII. */
export type DraftName = [type: 'dns' | 'email' | 'uri', text: string] | [type: 'ip', bytes: Uint8Array];

export interface CertificateDraft {
  /** Hexadecimal. */
  serialNumber: string;
  /** Each type is an OID or OpenSSL's name for one, such as `CN`. */
  subject: (readonly [type: string, value: string])[];
  notBefore: number;
  notAfter: number;
  /** The type of a key to make, or a SubjectPublicKeyInfo, which is copied unchecked. */
  key: KeyType | Uint8Array;
  ca?: boolean | undefined;
  pathLength?: number | undefined;
  /** Bit numbers. */
  keyUsage?: number[] | undefined;
  extendedKeyUsage?: string[] | undefined;
  extendedKeyUsageCritical?: boolean | undefined;
  altNames?: DraftName[] | undefined;
  permitted?: DraftName[] | undefined;
  excluded?: DraftName[] | undefined;
  policies?: string[] | undefined;
  crlUrl?: string | undefined;
  ocspUrl?: string | undefined;
  issuerUrl?: string | undefined;
  extensions?: { oid: string; critical: boolean; value: Uint8Array }[] | undefined;
}

export interface CrlDraft {
  /** Hexadecimal. */
  number: string;
  thisUpdate: number;
  nextUpdate: number;
  /** A hexadecimal serial number, a time and a reason code for each, all separated by white space. */
  entries: string;
}

export type KeyReply = [key: KeyHandle, publicKey: Buffer];
/** For each draft: the certificate with its new PKCS#8 key, if one was made, or why it was refused. */
export type CertificatesReply = ([certificate: Binary, privateKey: Binary | undefined] | Error)[];
/** The status is 0 for good, 1 for revoked and 2 for unknown. */
export type OcspStatus = [status: number, revokedAt: number, reason: number];

type Later<Arguments extends unknown[]> = (
  mailbox: MailboxHandle,
  ticket: number,
  ...args: Arguments
) => void;

export interface IssueAddon {
  /** These two reply with a KeyReply. A passphrase means that `der` is encrypted PKCS#8. */
  generateKeyAsync: Later<[type: KeyType]>;
  decodeKeyAsync: Later<[der: Uint8Array, passphrase: Uint8Array | undefined]>;
  /** Replies with encrypted PKCS#8. */
  encryptKeyAsync: Later<[key: KeyHandle, passphrase: Uint8Array]>;
  /** With no certificate, what it signs names itself as the issuer. */
  newSigner(key: KeyHandle, certificate: Binary | undefined): SignerHandle;
  /** Replies with a CertificatesReply. */
  signCertificatesAsync: Later<[signer: SignerHandle, drafts: CertificateDraft[]]>;
  /** This, `signOcspResponseAsync` and `makePkcs12Async` reply with DER in a Buffer. */
  signCrlAsync: Later<[signer: SignerHandle, draft: CrlDraft]>;
  newOcspIssuer(certificate: Binary): OcspIssuerHandle;
  /** Undefined when it is malformed. `issuer` is an index into `issuers`, or -1 for another CA. */
  readOcspRequest(
    der: Uint8Array,
    issuers: OcspIssuerHandle[],
  ): [items: [serialNumber: string, issuer: number][], nonceLength: number] | undefined;
  signOcspResponseAsync: Later<
    [
      signer: SignerHandle,
      request: Uint8Array,
      statuses: OcspStatus[],
      thisUpdate: number,
      nextUpdate: number,
    ]
  >;
  /** `status` is an OCSPResponseStatus (RFC 6960, 4.2.1). */
  refuseOcspRequest(status: number): Buffer;
  makePkcs12Async: Later<[privateKey: Uint8Array, chain: Binary[], passphrase: string, name: string]>;
}
