// What a peer that trusts this CA, and has its current CRLs, would make of a chain.
import { isIP } from 'node:net';
import { hasCode, InputError, LimitError } from '../../base/errors.js';
import { type Explanation, explain } from '../../explain/explain.js';
import type { VerifyResult } from '../../verify/result.js';
import { Verifier } from '../../verify/verifier.js';
import { Certificate } from '../../x509/certificate.js';
import type { Crl } from '../../x509/crl.js';
import type { Purpose } from '../../x509/purposes.js';
import type { CertificateAuthority } from '../authority.js';
import type { IssuerInfo } from '../types.js';

export interface ExamineOptions {
  readonly chain: string;
  readonly purpose?: string | undefined;
  readonly hostname?: string | undefined;
}

export interface Examination {
  readonly result: VerifyResult;
  readonly explanation: Explanation;
}

/** The roots, and the CAs below them. */
export function trustOf(issuers: readonly IssuerInfo[]): { trust: Certificate[]; untrusted: Certificate[] } {
  const paths = issuers.map(({ certificate, chain }) => [certificate, ...chain]);
  const distinct = (certificates: Certificate[]): Certificate[] => [
    ...new Map(certificates.map((one) => [one.fingerprint256, one])).values(),
  ];
  return {
    trust: distinct(paths.flatMap((path) => path.slice(-1))),
    untrusted: distinct(paths.flatMap((path) => path.slice(0, -1))),
  };
}

const LONGEST_CHAIN_TEXT = 256 * 1024;
const MOST_CERTIFICATES = 100;

/** A fault in the caller's chain. The same codes, without this class, are faults in the CA's own files. */
export class ChainError extends InputError {}

/** The library's own refusals would tell a remote caller to pass options that it has no way to pass. */
function readChain(text: string): Certificate[] {
  if (text.length > LONGEST_CHAIN_TEXT)
    throw new ChainError('INPUT_TOO_LARGE', `chain has more than ${LONGEST_CHAIN_TEXT} characters.`);
  let certificates: Certificate[];
  try {
    certificates = Certificate.allFrom(text, { name: 'chain' });
  } catch (error) {
    if (!(error instanceof InputError || error instanceof LimitError)) throw error;
    throw error.code === 'PASSPHRASE_REQUIRED'
      ? new ChainError(
          'WRONG_KIND',
          'chain is PKCS#12, which is not opened here. Give its certificates in PEM.',
        )
      : new ChainError(error.code, error.message);
  }
  if (certificates.length <= MOST_CERTIFICATES) return certificates;
  throw new ChainError('TOO_MANY_CERTIFICATES', `chain has more than ${MOST_CERTIFICATES} certificates.`);
}

/** A CRL that cannot be signed is left out, and libcrypto then rejects the chains that need it. */
function unlessKeyIsAway(error: unknown): Crl[] {
  if (hasCode(error, 'KEY_UNAVAILABLE')) return [];
  throw error;
}

export async function examine(
  authority: CertificateAuthority,
  { chain, purpose = 'any', hostname }: ExamineOptions,
): Promise<Examination> {
  const certificates = readChain(chain);
  const issuers = await authority.issuers();
  const crls = await Promise.all(issuers.map(({ id }) => authority.crl(id).catch(unlessKeyIsAway)));
  const { trust, untrusted } = trustOf(issuers);
  // The CRL of a root that is kept elsewhere is not here.
  const ownsRoots = trust.every((root) => issuers.some(({ certificate }) => certificate.equals(root)));
  const verifier = new Verifier({
    trust,
    ...(untrusted.length > 0 && { untrusted }),
    ...(crls.flat().length > 0 && { crls: crls.flat() }),
    crlCheck: ownsRoots ? 'chain' : 'leaf',
    purpose: purpose as Purpose,
    cacheSize: 0,
  });
  const result = await verifier.verify(certificates, isIP(hostname ?? '') ? { ip: hostname } : { hostname });
  return { result, explanation: explain(result) };
}
