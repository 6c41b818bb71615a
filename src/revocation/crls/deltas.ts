// libcrypto passes over a delta CRL that is missing or does not fit, and then accepts on the base
// alone. These say when it would, so that the silence is not taken for "good".

import type { Crl } from '../../x509/crl.js';
import type { Extension } from '../../x509/fields.js';

export const ISSUING_DISTRIBUTION_POINT = '2.5.29.28';
export const AUTHORITY_KEY_ID = '2.5.29.35';
const FRESHEST_CRL = '2.5.29.46';

/** Whether a certificate or a complete CRL says that deltas are published, at whatever kind of address. */
export function announcesDelta({ extensions }: { readonly extensions: readonly Extension[] }): boolean {
  return extensions.some(({ oid }) => oid === FRESHEST_CRL);
}

function valuesOf({ extensions }: Crl, wanted: string): string {
  return extensions.flatMap(({ oid, value }) => (oid === wanted ? value.toString('hex') : [])).join();
}

/**
 * RFC 5280, 5.2.4. A delta is `ahead` when it adds to a later base than this one, and `merged` when
 * the base is at least as new and so has all that it says.
 */
export function fitOf(delta: Crl, base: Crl): 'applies' | 'merged' | 'ahead' | 'unrelated' {
  const { number, baseNumber } = delta;
  if (
    number === undefined ||
    baseNumber === undefined ||
    base.number === undefined ||
    base.baseNumber !== undefined ||
    delta.issuer !== base.issuer ||
    [AUTHORITY_KEY_ID, ISSUING_DISTRIBUTION_POINT].some((oid) => valuesOf(delta, oid) !== valuesOf(base, oid))
  ) {
    return 'unrelated';
  }
  if (baseNumber > base.number) return 'ahead';
  return number > base.number ? 'applies' : 'merged';
}
