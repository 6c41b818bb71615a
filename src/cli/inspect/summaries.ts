// The items of a file as plain data. Nothing here is verified, and no part of a private key is kept.
import { createHash, createPrivateKey, createPublicKey, type KeyObject } from 'node:crypto';
import { errorWith, hasCode } from '../../base/errors.js';
import { malformation } from '../../explain/causes/extensions.js';
import { objectName } from '../../explain/object-name.js';
import { keyName, standardName } from '../../explain/words.js';
import { keyInfoOf } from '../../input/der.js';
import { toPem } from '../../input/pem.js';
import type { Item } from '../../input/read.js';
import { addon } from '../../native/addon.js';
import { fromBinary } from '../../native/binary.js';
import type { Binary } from '../../native/declarations.js';
import { type Certificate, parsedCertificate } from '../../x509/certificate.js';
import { BYTES, usingItems } from '../../x509/certificate-input.js';
import { type CrlEntry, parseCrl } from '../../x509/crl.js';
import { colonHex } from '../../x509/fields.js';
import { generalName } from '../../x509/names.js';

const ENTRIES_SHOWN = 5;

const KEY_LABELS: Readonly<Record<string, string>> = { pkcs1: 'RSA ', sec1: 'EC ', dsa: 'DSA ' };

function attempt<T>(work: () => T): T | undefined {
  try {
    return work();
  } catch {
    return undefined;
  }
}

interface PublicKey {
  readonly key: string;
  /** The same for a key, its request and its certificate, which is how they are matched. */
  readonly publicKeySha256: string;
}

const sha256 = (spki: Buffer): string => colonHex(createHash('sha256').update(spki).digest());

/** Node's own OpenSSL may be older than the loaded one, and lack a type such as ML-DSA. */
function publicKeyOf(inNode: () => KeyObject, der: Uint8Array, isPrivate = false): PublicKey | undefined {
  const key = attempt(inNode);
  if (key?.asymmetricKeyType)
    return { key: keyType(key), publicKeySha256: sha256(key.export({ format: 'der', type: 'spki' })) };
  const [type, spki] = addon.describeBareKey(der, isPrivate) ?? [];
  return type && spki
    ? { key: keyName({ algorithm: type }), publicKeySha256: sha256(fromBinary(spki)) }
    : undefined;
}

function keyType({ asymmetricKeyType: type, asymmetricKeyDetails: details }: KeyObject): string {
  const [bits, curve] = [details?.modulusLength, details?.namedCurve];
  return keyName({
    algorithm: type?.toUpperCase() ?? 'unknown',
    ...(bits && { bits }),
    ...(curve && { curve }),
  });
}

function purposesOf(certificate: Certificate, asCa: boolean): string[] {
  return addon
    .purposes()
    .filter(([id, name]) => name !== 'any' && addon.checkPurpose(certificate[BYTES], id, asCa) > 0)
    .map(([, name]) => name);
}

function certificateSummary(item: Item) {
  const certificate = usingItems([item], ([bytes]) => {
    addon.checkCertificate(bytes as Binary);
    return parsedCertificate(bytes as Binary);
  });
  const { subject, issuer, serialNumber, notBefore, notAfter, altNames, isCa, isSelfSigned, pathLength } =
    certificate;
  const { keyUsage, nameConstraints, policies, crlUrls, ocspUrls, issuerUrls, trustSettings } = certificate;
  const spki = keyInfoOf(item.der);
  return {
    kind: 'certificate' as const,
    subject,
    issuer,
    serialNumber,
    notBefore,
    notAfter,
    altNames,
    isCa,
    isSelfSigned,
    pathLength,
    key: keyName(certificate.key),
    signatureAlgorithm: standardName(certificate.signatureAlgorithm),
    keyUsage,
    extendedKeyUsage: certificate.extendedKeyUsage?.map(objectName),
    purposes: purposesOf(certificate, false),
    caPurposes: purposesOf(certificate, true),
    nameConstraints,
    policies,
    crlUrls,
    ocspUrls,
    issuerUrls,
    trustSettings: trustSettings && {
      trusted: trustSettings.trusted.map(objectName),
      rejected: trustSettings.rejected.map(objectName),
    },
    malformed: malformation(certificate),
    fingerprint256: certificate.fingerprint256,
    publicKeySha256: publicKeyOf(() => certificate.publicKey, item.der.subarray(spki?.start, spki?.end))
      ?.publicKeySha256,
  };
}

function crlSummary(item: Item) {
  const crl = parseCrl(item);
  const firstEntries: CrlEntry[] = [];
  for (const entry of crl.entries()) if (firstEntries.push(entry) === ENTRIES_SHOWN) break;
  const { issuer, thisUpdate, nextUpdate, size } = crl;
  const [number, baseNumber] = [crl.number?.toString(), crl.baseNumber?.toString()];
  return { kind: 'crl' as const, issuer, thisUpdate, nextUpdate, number, baseNumber, size, firstEntries };
}

function requestSummary({ der, place }: Item) {
  try {
    const { subject, altNames, extensions, publicKey, signatureAlgorithm, signatureIsValid } =
      addon.describeRequest(der);
    const spki = fromBinary(publicKey);
    const key = publicKeyOf(() => createPublicKey({ key: spki, format: 'der', type: 'spki' }), spki);
    return {
      kind: 'request' as const,
      subject: subject.text,
      altNames: altNames.map(generalName),
      extensions: extensions.map(({ name }) => name),
      key: key?.key,
      signatureAlgorithm: standardName(signatureAlgorithm),
      signatureIsValid,
      publicKeySha256: key?.publicKeySha256,
    };
  } catch (error) {
    if (!hasCode(error, 'DAMAGED_INPUT')) throw error;
    throw errorWith(error.code, `${place} holds a malformed certificate request: ${error.message}.`);
  }
}

function keySummary(
  { der, place, format = 'pkcs8', encrypted = false }: Item,
  kind: 'privateKey' | 'publicKey',
) {
  if (encrypted) return { kind, encrypted, key: undefined, publicKeySha256: undefined };
  const isPrivate = kind === 'privateKey';
  const pem = toPem(`${KEY_LABELS[format] ?? ''}${isPrivate ? 'PRIVATE' : 'PUBLIC'} KEY`, der);
  const key = publicKeyOf(() => createPublicKey(isPrivate ? createPrivateKey(pem) : pem), der, isPrivate);
  if (!key)
    throw errorWith(
      'INVALID_KEY',
      `${place} holds a key that is damaged, or of a type that this OpenSSL cannot read.`,
    );
  return { kind, encrypted, ...key };
}

export type CertificateSummary = ReturnType<typeof certificateSummary>;
export type CrlSummary = ReturnType<typeof crlSummary>;
export type RequestSummary = ReturnType<typeof requestSummary>;
export type KeySummary = ReturnType<typeof keySummary>;
export type Summary = (CertificateSummary | CrlSummary | RequestSummary | KeySummary) & {
  readonly place: string;
};

export function summaryOf(item: Item): Summary {
  const { kind, place } = item;
  if (kind === 'certificate') return { place, ...certificateSummary(item) };
  if (kind === 'crl') return { place, ...crlSummary(item) };
  if (kind === 'request') return { place, ...requestSummary(item) };
  return { place, ...keySummary(item, kind === 'privateKey' ? kind : 'publicKey') };
}
