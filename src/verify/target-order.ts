// The first certificate of a bundle is the target. Some libraries put the leaf last, and a verdict on
// its CA would then be taken for one on the leaf. Such a bundle is refused, and never reordered: the
// caller may go on to use its first certificate, or its last.
import type { LRUCache } from 'lru-cache';
import { errorWith } from '../base/errors.js';
import { addon } from '../native/addon.js';
import { slotOf } from '../native/binary.js';
import type { Binary } from '../native/declarations.js';
import { parsedCertificate } from '../x509/certificate.js';
import type { NodeCertificate } from '../x509/certificate-input.js';
import { VerifyErrorCode } from '../x509/error-codes.js';
import { purposeNumber } from '../x509/purposes.js';
import { weighedCache } from './lru.js';

/** In a longer bundle, parsing the first certificate is cheaper than parsing all the others. */
const USUAL_LENGTH = 8;

let knownCas: LRUCache<number, { readonly bytes: Binary }> | undefined;

function isCa(bytes: Binary): boolean {
  knownCas ??= weighedCache(2 ** 21, (ca: { readonly bytes: Binary }) => ca.bytes.length);
  const slot = slotOf(bytes);
  if (knownCas.get(slot)?.bytes === bytes) return true;
  // For this purpose the check of a CA is X509_check_ca alone, which also knows version 1 roots.
  if (addon.checkPurpose(bytes, purposeNumber('ocsphelper'), true) <= 0) return false;
  knownCas.set(slot, { bytes });
  return true;
}

function issued(issuer: Binary, subject: Binary): boolean {
  const code = addon.checkIssued(issuer, subject);
  // UNSPECIFIED means that the names match and the extensions are unusable. Such a leaf must not go unseen.
  return code === 0 || code === VerifyErrorCode.UNSPECIFIED;
}

/** One of `endEntities` that `top` issued, directly or through CAs among `others`. */
function issuedUnder(top: Binary, endEntities: Set<Binary>, others: readonly Binary[]): Binary | undefined {
  const unreached = new Set(others);
  const issuers = [top];
  addon.keepParsed(true);
  try {
    for (const issuer of issuers) {
      for (const bytes of unreached) {
        if (!issued(issuer, bytes)) continue;
        if (endEntities.has(bytes)) return bytes;
        unreached.delete(bytes);
        if (isCa(bytes)) issuers.push(bytes);
      }
    }
    return undefined;
  } finally {
    addon.keepParsed(false);
  }
}

/** How many of the `count` certificates in `target` the caller put in order. Node's linked object is a TLS peer's chain. */
export function bundleLength(target: unknown, count: number): number {
  return count > 1 && (target as Partial<NodeCertificate>).issuerCertificate ? 1 : count;
}

/** The first `length` of `certificates` are the target's bundle, and the rest are untrusted. */
export function checkTargetOrder(certificates: readonly Binary[], length: number): void {
  const first = certificates[0];
  if (length < 2 || first === undefined || (length > USUAL_LENGTH && !isCa(first))) return;
  // The others go first: they are the same few CAs in call after call, while the leaf is new.
  const endEntities = certificates.slice(1, length).filter((bytes) => bytes !== first && !isCa(bytes));
  if (endEntities.length === 0 || !isCa(first)) return;
  const leaf = issuedUnder(first, new Set(endEntities), certificates.slice(1));
  if (leaf === undefined) return;
  const [caName, leafName] = [first, leaf].map((bytes) => JSON.stringify(parsedCertificate(bytes).subject));
  throw errorWith(
    'AMBIGUOUS_INPUT',
    `The target begins with the CA ${caName}, and its leaf ${leafName} is certificate ${certificates.indexOf(leaf) + 1}, so only the CA would be verified. ` +
      'Put the leaf first, or pass the one to verify by itself and the rest as untrusted.',
  );
}
