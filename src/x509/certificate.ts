import type { KeyObject, X509Certificate } from 'node:crypto';
import { errorWith } from '../base/errors.js';
import { describe } from '../base/options.js';
import type { Content } from '../input/content.js';
import { elementAt } from '../input/der.js';
import { toPem } from '../input/pem.js';
import { type ReadOptions, readOptions } from '../input/read-options.js';
import { addon } from '../native/addon.js';
import { fromBinary } from '../native/binary.js';
import type { Binary, CertificateFields } from '../native/declarations.js';
import type { NodeCertificate } from './certificate-input.js';
import { BYTES, checkedCertificates } from './certificate-input.js';
import {
  colonHex,
  dateOf,
  deepFreeze,
  type Extension,
  extensionOf,
  KEY_USAGES,
  type KeyUsage,
  keyIdOf,
  namedBits,
} from './fields.js';
import { type GeneralName, generalName, type NameAttribute, urisAmong } from './names.js';

export type CertificateInput = Content | Certificate | NodeCertificate | readonly CertificateInput[];

const KEY_USAGE = '2.5.29.15';
const EXTENDED_KEY_USAGE = '2.5.29.37';
const OCSP = '1.3.6.1.5.5.7.48.1';
const CA_ISSUERS = '1.3.6.1.5.5.7.48.2';

const crypto = (): typeof import('node:crypto') => process.getBuiltinModule('node:crypto');

export interface KeyDescription {
  /** OpenSSL's name for it, such as `rsaEncryption`, `id-ecPublicKey` or `ED25519`. */
  readonly algorithm: string;
  /** These are absent when libcrypto cannot read the key. */
  readonly bits?: number;
  readonly securityBits?: number;
  readonly curve?: string;
}

/** Lets this module's neighbours make a Certificate from bytes that libcrypto has accepted. */
class Parsed {
  constructor(readonly bytes: Binary) {}
}

/**
 * An X.509 certificate, which never changes. Having one says nothing about its validity: its fields
 * are the claims of whoever made it until a verification has accepted it.
 */
export class Certificate {
  readonly #bytes: Binary;
  #fields: CertificateFields | undefined;
  #sha256: string | undefined;

  /** The input must hold exactly one certificate. */
  constructor(input: CertificateInput, options?: ReadOptions) {
    if (input instanceof Parsed) {
      this.#bytes = input.bytes;
      return;
    }
    const { source, limits } = readOptions(options);
    const [only, ...others] = checkedCertificates(input, source, limits);
    if (only === undefined || others.length > 0) {
      const count = only === undefined ? 0 : others.length + 1;
      throw errorWith(
        'INVALID_ARGUMENT',
        `${source} holds ${count} certificates, not one. Use Certificate.allFrom().`,
      );
    }
    this.#bytes = only;
  }

  /** Every certificate in the input, in order. */
  static allFrom(input: CertificateInput, options?: ReadOptions): Certificate[] {
    const { source, limits } = readOptions(options);
    return checkedCertificates(input, source, limits).map(parsedCertificate);
  }

  /** @internal The DER, and then the trust settings. */
  get [BYTES](): Binary {
    return this.#bytes;
  }

  /** @internal */
  get fields(): CertificateFields {
    this.#fields ??= deepFreeze(addon.describeCertificate(this.#bytes));
    return this.#fields;
  }

  /** 1, 2 or 3. */
  get version(): number {
    return this.fields.version;
  }

  /** In the form of RFC 4514, such as `CN=alice,O=Example`. */
  get subject(): string {
    return this.fields.subject.text;
  }

  get issuer(): string {
    return this.fields.issuer.text;
  }

  /** In the certificate's order, which is the reverse of `subject`'s. */
  get subjectAttributes(): readonly NameAttribute[] {
    return this.fields.subject.attributes;
  }

  get issuerAttributes(): readonly NameAttribute[] {
    return this.fields.issuer.attributes;
  }

  /** The subject's last, and so most specific, CN. */
  get commonName(): string | undefined {
    return this.subjectAttributes.findLast(({ oid }) => oid === '2.5.4.3')?.value;
  }

  /** Upper-case hexadecimal. */
  get serialNumber(): string {
    return this.fields.serialNumber;
  }

  get notBefore(): Date {
    return dateOf(this.fields.notBefore);
  }

  get notAfter(): Date {
    return dateOf(this.fields.notAfter);
  }

  get altNames(): readonly GeneralName[] {
    return this.fields.altNames.map(generalName);
  }

  /** Undefined when there is no such extension, which allows every usage. Empty when it is malformed. */
  get keyUsage(): readonly KeyUsage[] | undefined {
    const bits = this.fields.keyUsage;
    return bits === undefined ? this.#emptyIfPresent(KEY_USAGE) : namedBits(bits, KEY_USAGES);
  }

  /** OIDs. Undefined when there is no such extension, and empty when it is malformed. */
  get extendedKeyUsage(): readonly string[] | undefined {
    return this.fields.extendedKeyUsage ?? this.#emptyIfPresent(EXTENDED_KEY_USAGE);
  }

  /** Whether its basic constraints say so. */
  get isCa(): boolean {
    return this.fields.ca === true;
  }

  /** How many more CAs may stand below this one; undefined for no limit. */
  get pathLength(): number | undefined {
    return this.fields.pathLength;
  }

  get nameConstraints():
    | { readonly permitted: readonly GeneralName[]; readonly excluded: readonly GeneralName[] }
    | undefined {
    const { permitted, excluded } = this.fields;
    return (
      permitted && excluded && { permitted: permitted.map(generalName), excluded: excluded.map(generalName) }
    );
  }

  /** OIDs. */
  get policies(): readonly string[] {
    return this.fields.policies;
  }

  /** Whether it names itself as its issuer. The signature is not checked. */
  get isSelfSigned(): boolean {
    return this.fields.selfSigned;
  }

  get subjectKeyId(): string | undefined {
    return keyIdOf(this.fields.subjectKeyId);
  }

  get authorityKeyId(): string | undefined {
    return keyIdOf(this.fields.authorityKeyId);
  }

  get crlUrls(): readonly string[] {
    return urisAmong(this.fields.crlPoints.flat());
  }

  get ocspUrls(): readonly string[] {
    return this.#accessUrls(OCSP);
  }

  /** Where it says that its issuer's certificate is published. */
  get issuerUrls(): readonly string[] {
    return this.#accessUrls(CA_ISSUERS);
  }

  get key(): KeyDescription {
    return this.fields.key;
  }

  get publicKey(): KeyObject {
    try {
      return this.toX509Certificate().publicKey;
    } catch (cause) {
      throw errorWith('INVALID_KEY', `Node cannot read the certificate's ${this.key.algorithm} key.`, {
        cause,
      });
    }
  }

  /** OpenSSL's name for it, such as `ecdsa-with-SHA256`. */
  get signatureAlgorithm(): string {
    return this.fields.signatureAlgorithm;
  }

  get extensions(): readonly Extension[] {
    return this.fields.extensions.map(extensionOf);
  }

  /** The OIDs for which a `TRUSTED CERTIFICATE` is trusted and rejected. */
  get trustSettings():
    | { readonly trusted: readonly string[]; readonly rejected: readonly string[] }
    | undefined {
    const { trusted, rejected } = this.fields;
    return trusted || rejected ? { trusted: trusted ?? [], rejected: rejected ?? [] } : undefined;
  }

  /** SHA-256, as `AB:CD:...`. */
  get fingerprint256(): string {
    this.#sha256 ??= this.#digest('sha256');
    return this.#sha256;
  }

  get fingerprint512(): string {
    return this.#digest('sha512');
  }

  /** For display beside other tools only: SHA-1 is too weak to identify a certificate. */
  get fingerprintSha1(): string {
    return this.#digest('sha1');
  }

  /** A new copy each time, with no trust settings. */
  get der(): Buffer {
    const bytes = fromBinary(this.#bytes);
    return bytes.subarray(0, elementAt(bytes, 0)?.end);
  }

  /** A `TRUSTED CERTIFICATE` block if it has trust settings, so that saving it keeps them. */
  get pem(): string {
    const label = this.der.length < this.#bytes.length ? 'TRUSTED CERTIFICATE' : 'CERTIFICATE';
    return toPem(label, fromBinary(this.#bytes));
  }

  /** Whether the DER is the same. Trust settings do not count. */
  equals(other: Certificate): boolean {
    if (!(other instanceof Certificate)) {
      throw errorWith('INVALID_ARGUMENT', `equals() takes a Certificate, not ${describe(other)}.`);
    }
    return this.#bytes === other.#bytes || this.der.equals(other.der);
  }

  toX509Certificate(): X509Certificate {
    // Given DER, Node first looks for PEM in it, and would find a certificate hidden in a field.
    return new (crypto().X509Certificate)(toPem('CERTIFICATE', this.der));
  }

  toString(): string {
    return this.pem;
  }

  toJSON(): Record<string, unknown> {
    const { subject, issuer, serialNumber, notBefore, notAfter, altNames, isCa, fingerprint256 } = this;
    return { subject, issuer, serialNumber, notBefore, notAfter, altNames, isCa, fingerprint256 };
  }

  [Symbol.for('nodejs.util.inspect.custom')](): string {
    return `Certificate <${this.subject}>`;
  }

  #emptyIfPresent(oid: string): [] | undefined {
    return this.fields.extensions.some((extension) => extension.oid === oid) ? [] : undefined;
  }

  #accessUrls(method: string): string[] {
    return urisAmong(this.fields.access.filter(([oid]) => oid === method).map(([, location]) => location));
  }

  #digest(algorithm: string): string {
    return colonHex(crypto().createHash(algorithm).update(this.der).digest());
  }
}

/** `bytes` must be what libcrypto has parsed already. */
export function parsedCertificate(bytes: Binary): Certificate {
  return new Certificate(new Parsed(bytes) as unknown as CertificateInput);
}
