// The intermediates that came with a connection's certificate.
import type { X509Certificate } from 'node:crypto';
import { TLSSocket } from 'node:tls';
import { LRUCache } from 'lru-cache';
import { toBinary } from '../../native/binary.js';
import type { Binary } from '../../native/declarations.js';
import type { NodeCertificate } from '../../x509/certificate-input.js';
import type { Offer } from '../presented.js';

const taken = new WeakMap<TLSSocket, X509Certificate>();

// On Node 20 and 22, getPeerX509Certificate() takes the chain out of the connection. If a logger calls
// it first, the only copy is in what that call returned, so the method is wrapped to keep a reference.
// That is done on import, because a logger may run before the program's first call of verifySocket().
const original = TLSSocket.prototype.getPeerX509Certificate;
TLSSocket.prototype.getPeerX509Certificate = function getPeerX509Certificate(this: TLSSocket) {
  const certificate = original.call(this);
  if (certificate?.issuerCertificate) taken.set(this, certificate);
  return certificate;
};

function issuersOf(leaf: NodeCertificate | null | undefined): Binary[] {
  const seen = new Set([leaf]);
  const issuers: Binary[] = [];
  // A root is its own issuer.
  for (let link = leaf?.issuerCertificate; link && !seen.has(link); link = link.issuerCertificate) {
    seen.add(link);
    issuers.push(toBinary(link.raw));
  }
  return issuers;
}

/** Leaves the connection as it is, but can miss certificates that were sent out of order. */
export function linkedIssuers(socket: TLSSocket): Offer {
  const issuers = issuersOf(socket.getPeerCertificate(true));
  return issuers.length > 0 ? issuers : issuersOf(taken.get(socket));
}

/** A parsed certificate takes up about this much more than its DER. */
const PARSED_OVERHEAD = 4096;
let leakAllowance = 16 * 2 ** 20;

/** Only a leaf's holder can finish a handshake with it, so no one else can plant its entry. */
export function offersByLeaf(ttl = 0): LRUCache<Binary, Offer> {
  return new LRUCache({
    maxSize: 2 * 2 ** 20,
    sizeCalculation: (issuers, leaf) => issuers.reduce((sum, { length }) => sum + length, leaf.length + 256),
    ttl,
  });
}

// An entry expires, in case the holder mends its chain.
const paidFor = offersByLeaf(3_600_000);

/**
 * All that were sent. A Node that takes them out of the connection also never frees them, and has no
 * other way to show them. So this is the last resort, and there it works only until the process has
 * lost a fixed amount.
 */
export function allIssuers(socket: TLSSocket, leaf: Binary): Offer {
  const known = taken.has(socket) ? undefined : paidFor.get(leaf);
  if (known) return known;
  if (leakAllowance <= 0) return issuersOf(taken.get(socket));
  const issuers = issuersOf(socket.getPeerX509Certificate());
  if (issuers.length === 0) return issuersOf(taken.get(socket));
  if (socket.getPeerX509Certificate()?.issuerCertificate) return issuers;
  paidFor.set(leaf, issuers);
  for (const bytes of issuers) leakAllowance -= 4 * bytes.length + PARSED_OVERHEAD;
  if (leakAllowance <= 0) {
    process.emitWarning(
      "Intermediates that are sent out of order are no longer read, because this version of Node leaks them. List them in the verifier's `untrusted`, or use Node 24 or later.",
      { type: 'CertpathWarning', code: 'CERTPATH_UNORDERED_CHAINS' },
    );
  }
  return issuers;
}
