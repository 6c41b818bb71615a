import { hasCode } from '../base/errors.js';
import { type Limits, readLimits } from '../base/limits.js';
import { booleanOption, checkOptionNames, type Optional, textOption } from '../base/options.js';
import { addon } from '../native/addon.js';
import type { CertificateInput } from '../x509/certificate.js';
import { type Certificate, parsedCertificate } from '../x509/certificate.js';
import { explainPeerCertificates } from '../x509/certificate-input.js';
import { peerCertificates } from './request.js';
import { checkTargetOrder } from './target-order.js';
import { type TrustStore, trustStoreOf } from './trust-store.js';

export type BuildChainOptions = Optional<{
  untrusted: CertificateInput;
  /** When given, the chain must reach one of these. */
  trust: TrustStore | CertificateInput;
  /** Whether a self-signed root stays at the end of the chain. */
  includeRoot: boolean;
  propertyQuery: string;
  limits: Optional<Limits>;
}>;

const OPTIONS = new Set(['untrusted', 'trust', 'includeRoot', 'propertyQuery', 'limits']);

/**
 * `X509_build_chain`: puts a chain in order, from the target up. It checks no signature, date or
 * purpose and runs no callback, so it is not a verification. Undefined when `trust` is not reached.
 */
export function buildChain(
  target: CertificateInput,
  options: BuildChainOptions = {},
): Certificate[] | undefined {
  checkOptionNames(options, OPTIONS, 'buildChain()');
  const limits = readLimits(options.limits);
  const store = options.trust === undefined ? undefined : trustStoreOf(options.trust, limits);
  const includeRoot = booleanOption('includeRoot', options.includeRoot) ?? false;
  const query = textOption('propertyQuery', options.propertyQuery);
  const { certificates: all, bundled } = peerCertificates(target, options.untrusted, limits);
  try {
    checkTargetOrder(all, bundled);
    return addon.buildChain(all[0], all.slice(1), store?.handle, includeRoot, query)?.map(parsedCertificate);
  } catch (error) {
    if (hasCode(error, 'INVALID_CERTIFICATE')) explainPeerCertificates(all, limits);
    throw error;
  }
}
