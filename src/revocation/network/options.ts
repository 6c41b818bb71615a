// The options that the watcher and the checker share.

import { limitsOption } from '../../base/limits.js';
import type { Optional } from '../../base/options.js';
import { toPem } from '../../input/pem.js';
import type { CertificateInput } from '../../x509/certificate.js';
import { Certificate } from '../../x509/certificate.js';
import { AddressGuard } from './address-guard.js';
import type { DownloadRules } from './download.js';

export type NetworkOptions = Optional<{
  /** The only hosts to fetch from, redirects included: `ca.test`, `*.ca.test`, `ca.test:8080` or an address. */
  allowedHosts: readonly string[];
  /** The roots for https servers, in place of Node's. */
  httpsCa: CertificateInput;
}>;

export const NETWORK_NAMES = ['allowedHosts', 'httpsCa', 'limits'] as const;

export function readNetwork({
  allowedHosts,
  httpsCa,
}: NetworkOptions): Pick<DownloadRules, 'guard' | 'httpsCa'> {
  return {
    guard: new AddressGuard(allowedHosts),
    httpsCa:
      httpsCa === undefined
        ? undefined
        : Certificate.allFrom(httpsCa, { name: 'httpsCa' }).map(({ der }) => toPem('CERTIFICATE', der)),
  };
}

export function readNetworkLimits<Name extends string>(
  given: Optional<Record<Name, number>> | undefined,
  defaults: Readonly<Record<Name, number>>,
): Readonly<Record<Name, number>> {
  return limitsOption(given, defaults, (name) => [name === 'redirects' ? 0 : 1]);
}
