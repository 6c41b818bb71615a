import { typed } from '../../base/errors.js';
import { choice } from '../../base/options.js';
import { type CertificateDraft, KEY_TYPES, type KeyType } from '../../native/issue-declarations.js';
import { type Certificate, parsedCertificate } from '../../x509/certificate.js';
import { KEY_USAGES } from '../../x509/fields.js';
import type { Configuration } from '../folder/configuration.js';
import { ROOT_ID } from '../folder/layout.js';
import { crlUrlOf, Issuer } from '../signing/issuer.js';
import type { Signer } from '../signing/signer.js';
import { SoftwareKey } from '../signing/software-key.js';
import { randomSerials } from '../values/serial-number.js';
import { BACKDATE, DAY, nowInSeconds } from '../values/time.js';
import type { DraftConstraints } from './name-constraints.js';

const ROOT_LIFETIME = 7305 * DAY;
/** An issuing CA signs its own OCSP answers, for which some clients want digitalSignature. */
const USAGES = (['digitalSignature', 'keyCertSign', 'cRLSign'] as const).map((name) =>
  KEY_USAGES.indexOf(name),
);

export const readKeyType = (given: unknown): KeyType => choice('key type', given, KEY_TYPES);

/** The nearest that can be made here. */
export function keyTypeOf({ key: { algorithm, bits = 0 } }: Certificate): KeyType {
  if (/^rsa/i.test(algorithm)) return bits > 3072 ? 'rsa4096' : bits > 2048 ? 'rsa3072' : 'rsa2048';
  if (/^ed/i.test(algorithm)) return 'ed25519';
  return algorithm === 'id-ecPublicKey' && bits > 256 ? 'p384' : 'p256';
}

async function signCa(
  signer: Signer,
  key: SoftwareKey,
  commonName: string,
  rest: Omit<CertificateDraft, 'serialNumber' | 'subject' | 'key'>,
): Promise<Certificate> {
  const [serialNumber = ''] = randomSerials(1);
  const [signed] = await signer.certificates([
    { ...rest, serialNumber, subject: [['CN', commonName]], key: key.publicKey, ca: true, keyUsage: USAGES },
  ]);
  if (!Array.isArray(signed)) throw typed(signed);
  return parsedCertificate(signed[0]);
}

export async function makeRoot(
  { name, publicUrl }: Configuration,
  keyType: KeyType,
): Promise<[Issuer, SoftwareKey]> {
  const key = await SoftwareKey.generate(keyType);
  const now = nowInSeconds();
  const dates = { notBefore: now - BACKDATE, notAfter: now + ROOT_LIFETIME };
  const certificate = await signCa(key.signerFor(undefined), key, `${name} Root CA`, {
    ...dates,
    pathLength: 1,
    // To check a whole chain, OpenSSL wants a CRL for the root too, and downloads only one that it names.
    crlUrl: crlUrlOf(ROOT_ID, publicUrl),
  });
  return [new Issuer(ROOT_ID, [certificate]), key];
}

export async function makeIssuingCa(
  id: string,
  [root, signer]: [Issuer, Signer],
  { name, publicUrl, lifetimes }: Configuration,
  keyType: KeyType,
  constraints: DraftConstraints,
): Promise<[Issuer, SoftwareKey]> {
  const key = await SoftwareKey.generate(keyType);
  const now = nowInSeconds();
  const certificate = await signCa(signer, key, `${name} Issuing CA ${id}`, {
    ...root.validity(now - BACKDATE, now + lifetimes.issuer, now),
    ...constraints,
    pathLength: 0,
    crlUrl: root.crlUrl(publicUrl),
  });
  return [new Issuer(id, [certificate, ...root.path]), key];
}
