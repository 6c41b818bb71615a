import { addon } from '../../native/addon.js';
import { ExtendedKeyUsage, KEY_USAGES } from '../../x509/fields.js';
import type { Purpose } from '../../x509/purposes.js';
import { RequestError } from './request-error.js';
import type { LeafKeyUsage, NamedUsage, Plan } from './types.js';

/** `signing` is any algorithm that can only sign, such as Ed25519 or RSA-PSS. */
export type KeyAlgorithm = 'rsa' | 'ec' | 'signing';

/** RFC 3279, 2.3.1; RFC 8813, 3; RFC 8410, 5. */
export const ALGORITHMS_OF: Readonly<Record<LeafKeyUsage, readonly KeyAlgorithm[]>> = {
  digitalSignature: ['rsa', 'ec', 'signing'],
  nonRepudiation: ['rsa', 'ec', 'signing'],
  keyEncipherment: ['rsa'],
  dataEncipherment: ['rsa'],
  keyAgreement: ['ec'],
};

export const NAMED_USAGES: Readonly<Record<NamedUsage, string>> = {
  serverAuth: ExtendedKeyUsage.ServerAuth,
  clientAuth: ExtendedKeyUsage.ClientAuth,
  codeSigning: ExtendedKeyUsage.CodeSigning,
  emailProtection: ExtendedKeyUsage.EmailProtection,
  timeStamping: ExtendedKeyUsage.TimeStamping,
};

const OCSP_SIGNING = "Its holder could answer for the status of all the authority's certificates.";
const ANY_USAGE = 'Verifiers disagree on what it allows. List the usages.';

export const FORBIDDEN_USAGES: ReadonlyMap<string, string> = new Map([
  ['OCSPSigning', OCSP_SIGNING],
  [ExtendedKeyUsage.OcspSigning, OCSP_SIGNING],
  ['anyExtendedKeyUsage', ANY_USAGE],
  [ExtendedKeyUsage.Any, ANY_USAGE],
]);

export function purposeOf(oids: readonly string[], keyUsage: readonly LeafKeyUsage[]): Purpose {
  const has = (usage: NamedUsage): boolean => oids.includes(NAMED_USAGES[usage]);
  if (has('serverAuth')) return 'sslserver';
  if (has('clientAuth')) return 'sslclient';
  if (has('timeStamping')) return 'timestampsign';
  if (has('emailProtection') && keyUsage.some((usage) => ALGORITHMS_OF[usage].includes('signing')))
    return 'smimesign';
  // OpenSSL's smimeencrypt knows only RSA, and its codesign came with 3.2.
  return has('codeSigning') && addon.purposes().some(([, name]) => name === 'codesign') ? 'codesign' : 'any';
}

/** Never empty: a certificate with no key usage extension may be used for anything. */
export function keyUsageBits(plan: Plan, algorithm: KeyAlgorithm): number[] {
  const usages = plan.keyUsage.filter((usage) => ALGORITHMS_OF[usage].includes(algorithm));
  if (usages.length > 0) return usages.map((usage) => KEY_USAGES.indexOf(usage));
  const problem = `${plan.template} is for ${plan.keyUsage.join(' and ')}, which this type of key cannot do.`;
  throw new RequestError(plan.index, 'csr', problem);
}

export const algorithmOf = (keyType: string): KeyAlgorithm =>
  keyType.startsWith('rsa') ? 'rsa' : keyType === 'ed25519' ? 'signing' : 'ec';
