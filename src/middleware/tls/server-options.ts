import { constants } from 'node:crypto';
import type { TlsOptions } from 'node:tls';
import { errorWith } from '../../base/errors.js';
import { describe, invalidOption } from '../../base/options.js';
import { watchConnections } from './connection.js';

/** Whether Node's own check may find a CA, or need none. The store that `ca: []` makes is otherwise empty. */
function mayTrust(options: TlsOptions): boolean {
  const { ca, pfx, secureContext, SNICallback, pskCallback } = options;
  return Boolean((ca && ca.length !== 0) || pfx || secureContext || SNICallback || pskCallback);
}

/**
 * Adds what a TLS, HTTPS or HTTP/2 server needs to its options. The server then asks for a certificate
 * and lets every client connect: whatever does not go through `clientAuth` or `verifySocket` is open.
 */
export function serverTlsOptions<const Options extends TlsOptions>(options?: Options): Options & TlsOptions {
  if (options !== undefined && (typeof options !== 'object' || options === null))
    throw errorWith(
      'INVALID_ARGUMENT',
      `serverTlsOptions() takes an object of options, not ${describe(options)}.`,
    );
  if (options?.requestCert === false) throw invalidOption('requestCert', 'true or left out', false);
  // Not an error, because the CAs can still come by addContext() or setSecureContext().
  if (options?.rejectUnauthorized && !mayTrust(options)) {
    process.emitWarning(
      "serverTlsOptions() has rejectUnauthorized: true and no `ca`, so Node will drop every client before the verifier sees it. Leave out rejectUnauthorized, or give the clients' root as `ca`.",
      { type: 'CertpathWarning', code: 'CERTPATH_NO_CA' },
    );
  }
  watchConnections();
  return {
    ...(options as Options),
    requestCert: true,
    rejectUnauthorized: options?.rejectUnauthorized ?? false,
    // Node's own check still runs. With no CAs it loads no public roots, and names none to the client.
    ca: options?.ca ?? [],
    secureOptions: (options?.secureOptions ?? 0) | constants.SSL_OP_NO_SESSION_RESUMPTION_ON_RENEGOTIATION,
  };
}
