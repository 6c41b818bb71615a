// A run that goes on after an error meets others that only follow from it.

import type { Certificate } from '../x509/certificate.js';
import { VerifyErrorCode as Code } from '../x509/error-codes.js';

/** One error of libcrypto's, and the chain in which its depth counts. */
export interface Fault {
  readonly code: number;
  readonly depth: number;
  readonly certificate: Certificate | undefined;
  readonly inCrlPath: boolean;
  readonly chain: readonly Certificate[];
}

export const NO_ISSUER: readonly number[] = [
  Code.UNABLE_TO_GET_ISSUER_CERT,
  Code.UNABLE_TO_GET_ISSUER_CERT_LOCALLY,
];
const UNTRUSTED_ROOT: readonly number[] = [Code.DEPTH_ZERO_SELF_SIGNED_CERT, Code.SELF_SIGNED_CERT_IN_CHAIN];

/** After these, the chain ends below its root. */
const CUT_SHORT = [...NO_ISSUER, Code.CERT_CHAIN_TOO_LONG, Code.CERT_REJECTED];

export const UNANCHORED: readonly number[] = [...CUT_SHORT, ...UNTRUSTED_ROOT];

const ABOUT_THE_ISSUER: readonly number[] = [
  Code.UNABLE_TO_VERIFY_LEAF_SIGNATURE,
  Code.UNABLE_TO_GET_CRL,
  Code.UNABLE_TO_GET_CRL_ISSUER,
  Code.CRL_SIGNATURE_FAILURE,
  Code.KEYUSAGE_NO_CRL_SIGN,
];

const ABOUT_A_CRL: readonly number[] = [
  Code.UNABLE_TO_GET_CRL,
  Code.CRL_SIGNATURE_FAILURE,
  Code.CRL_NOT_YET_VALID,
  Code.CRL_HAS_EXPIRED,
  Code.ERROR_IN_CRL_LAST_UPDATE_FIELD,
  Code.ERROR_IN_CRL_NEXT_UPDATE_FIELD,
  Code.KEYUSAGE_NO_CRL_SIGN,
  Code.UNHANDLED_CRITICAL_CRL_EXTENSION,
];

/** An error, and those that it brings on at the same depth. */
const ECHOES: ReadonlyMap<number, readonly number[]> = new Map([
  [Code.INVALID_CA, [Code.KEYUSAGE_NO_CERTSIGN, Code.KU_KEY_CERT_SIGN_INVALID_FOR_NON_CA]],
  // What a CRL says does not count when it is the wrong one, or not its issuer's word.
  [Code.DIFFERENT_CRL_SCOPE, [...ABOUT_A_CRL, Code.CERT_REVOKED, Code.CRL_PATH_VALIDATION_ERROR]],
  [Code.CRL_SIGNATURE_FAILURE, [Code.CERT_REVOKED]],
  [Code.CRL_PATH_VALIDATION_ERROR, [Code.CERT_REVOKED]],
  [Code.SIGNATURE_ALGORITHM_INCONSISTENCY, [Code.CERT_SIGNATURE_FAILURE]],
  [Code.PATHLEN_INVALID_FOR_NON_CA, [Code.PATHLEN_WITHOUT_KU_KEY_CERT_SIGN]],
  [Code.PROXY_CERTIFICATES_NOT_ALLOWED, [Code.INVALID_NON_CA]],
]);

function followsFrom(fault: Fault, cause: Fault): boolean {
  const { code, depth, chain } = fault;
  if (fault === cause || fault.inCrlPath !== cause.inCrlPath) return false;
  if (depth === cause.depth && ECHOES.get(cause.code)?.includes(code)) return true;
  if (cause.code === Code.CERT_REJECTED && [...NO_ISSUER, ...UNTRUSTED_ROOT].includes(code)) return true;
  if (cause.code === Code.CERT_CHAIN_TOO_LONG && NO_ISSUER.includes(code)) return true;
  if (code === cause.code && depth > cause.depth) {
    if (code === Code.UNNESTED_RESOURCE) return true;
    // A root's CRL is checked for the root itself, too.
    if (ABOUT_A_CRL.includes(code) && depth === cause.depth + 1 && chain[depth]?.isSelfSigned) return true;
  }
  const isLooseEnd = depth === chain.length - 1 && !chain[depth]?.isSelfSigned;
  if (CUT_SHORT.includes(cause.code) && isLooseEnd && ABOUT_THE_ISSUER.includes(code)) return true;
  // Nobody should look for the CRL of a root that is not trusted.
  return UNTRUSTED_ROOT.includes(cause.code) && code === Code.UNABLE_TO_GET_CRL && depth >= cause.depth - 1;
}

export function isSame(one: Pick<Fault, 'code' | 'depth' | 'inCrlPath'>, other: typeof one): boolean {
  return one.code === other.code && one.depth === other.depth && one.inCrlPath === other.inCrlPath;
}

/** The first is the verdict's own error, and always stays. */
export function withoutNoise(faults: readonly Fault[]): Fault[] {
  const distinct = faults.filter(
    (fault, index) => faults.findIndex((other) => isSame(fault, other)) === index,
  );
  return distinct.filter(
    (fault, index) => index === 0 || !distinct.some((cause) => followsFrom(fault, cause)),
  );
}
