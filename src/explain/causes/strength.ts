// Keys and digests that fall short of a security level, or of Suite B.
import type { Case, Diagnoses, Finding, Inquiry } from '../inquiry.js';
import { issuerNameOf, keyName, safe } from '../words.js';

/** For each level from 1: the bits of security, and keys and a digest to recommend. */
const LEVELS = [
  [80, 'RSA 2048 or EC P-256', 'SHA-256'],
  [112, 'RSA 2048 or EC P-256', 'SHA-256'],
  [128, 'RSA 3072 or EC P-256', 'SHA-256'],
  [192, 'RSA 7680 or EC P-384', 'SHA-384'],
  [256, 'RSA 15360 or EC P-521', 'SHA-512'],
] as const;

function shortfall(
  bits: number | undefined,
  { parameters: { securityLevel } }: Inquiry,
  column: 1 | 2,
): Omit<Finding, 'fix'> {
  const level = LEVELS[Math.min(securityLevel ?? 0, LEVELS.length) - 1];
  const gives = bits ? `gives ${bits} bits of security` : 'libcrypto gives no strength';
  if (!level) return { cause: `which ${gives}, too little for the security level.` };
  return {
    cause: `which ${gives}; security level ${securityLevel} asks for ${level[0]}.`,
    detail: `${level[column]} would be enough.`,
  };
}

function weakKey({ certificate: { key }, It }: Case, inquiry: Inquiry): Finding {
  const { cause, detail } = shortfall(key.securityBits, inquiry, 1);
  const name = keyName(key);
  const enough =
    detail && name.startsWith('ML-DSA') ? 'ML-DSA-65 gives 192 bits, and ML-DSA-87 256.' : detail;
  return { cause: `${It} has a key of type ${name}, ${cause}`, detail: enough };
}

function weakDigest({ certificate, It }: Case, inquiry: Inquiry): Finding {
  const { cause, detail } = shortfall(certificate.fields.signatureSecurityBits, inquiry, 2);
  return { cause: `${It} is signed with ${safe(certificate.signatureAlgorithm)}, ${cause}`, detail };
}

/** libcrypto blames one certificate for a fault of its own key, of its issuer's, or of a CRL. So this gives the facts of both. */
const suiteB =
  (rule: string) =>
  ({ certificate, chain, depth, It }: Case): Finding => {
    const issuer = chain[depth + 1] ?? (certificate.isSelfSigned ? certificate : undefined);
    const by = issuer ? ` by ${issuerNameOf(certificate)} (${keyName(issuer.key)})` : '';
    return {
      cause: `${It} does not meet Suite B, ${rule}.`,
      detail: `Its key is ${keyName(certificate.key)}, and it is signed with ${safe(certificate.signatureAlgorithm)}${by}.`,
    };
  };

export const STRENGTH: Diagnoses = {
  EE_KEY_TOO_SMALL: weakKey,
  CA_KEY_TOO_SMALL: weakKey,
  CA_MD_TOO_WEAK: weakDigest,
  SUITE_B_INVALID_ALGORITHM: suiteB('which allows only elliptic-curve keys'),
  SUITE_B_INVALID_CURVE: suiteB('which allows only the curves P-256 and P-384'),
  SUITE_B_INVALID_SIGNATURE_ALGORITHM: suiteB(
    'in which P-256 signs only with SHA-256, and P-384 only with SHA-384',
  ),
  SUITE_B_LOS_NOT_ALLOWED: suiteB(
    'whose 192-bit level allows only P-384, and whose 128-bit-only level only P-256',
  ),
  SUITE_B_CANNOT_SIGN_P_384_WITH_P_256: suiteB('in which no P-256 key may stand above a P-384 key'),
};
