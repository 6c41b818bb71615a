import type { Binary } from '../native/declarations.js';
import type { Rejected } from '../verify/result.js';
import type { VerifyErrorName } from '../x509/error-codes.js';

/** Intermediates to offer together. */
export type Offer = readonly Binary[];

/** What a peer has shown, on a connection or through a proxy. Each item is exactly one DER element. */
export interface Presented {
  readonly leaf: Binary;
  /**
   * What to verify the leaf with, in turn, given the intermediates that served its issuer before.
   * If there is no offer at all, the leaf is verified alone. `isHopeless` says that the rejections so
   * far blame the leaf itself, so that an offer which is dear to make can be left out.
   */
  offers(known: readonly Offer[], isHopeless: () => boolean): Iterable<Offer>;
}

const OWN_FAULTS = new Set<VerifyErrorName>([
  'CERT_REVOKED',
  'CERT_HAS_EXPIRED',
  'CERT_NOT_YET_VALID',
  'INVALID_PURPOSE',
  'HOSTNAME_MISMATCH',
  'IP_ADDRESS_MISMATCH',
]);

export function blamesLeaf(rejection: Rejected | undefined): boolean {
  return rejection?.error.depth === 0 && OWN_FAULTS.has(rejection.error.name);
}

export function sameOffer(a: Offer, b: Offer): boolean {
  return a.length === b.length && a.every((bytes, index) => bytes === b[index]);
}
