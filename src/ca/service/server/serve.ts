import { createServer as createHttpServer } from 'node:http';
import { createServer as createHttpsServer } from 'node:https';
import type { SecureContextOptions, TLSSocket } from 'node:tls';
import { integerOption, type Optional, textOption } from '../../../base/options.js';
import { serverTlsOptions } from '../../../middleware/tls/server-options.js';
import type { CertificateAuthority } from '../../authority.js';
import type { Issued } from '../../types.js';
import { checkOptions } from '../../values/arguments.js';
import { trustOf } from '../examine.js';
import { causeOf } from '../log.js';
import { type Handler, serviceWith } from '../service.js';
import { readSettings, type ServiceOptions, SHARED_OPTIONS } from '../settings.js';
import { isDue, issueIdentity } from './identity.js';
import { Listener, timeoutsOf } from './listener.js';

export const DEFAULT_ADDRESS = { host: '127.0.0.1', port: 8443, publicPort: 8080 } as const;
const CHECK_INTERVAL = 60_000;

export type ServeOptions = Omit<ServiceOptions, 'basePath'> &
  Optional<{
    /** 127.0.0.1 by default. */
    host: string;
    /** HTTPS; 8443 by default, and 0 for any that is free. */
    port: number;
    /** `host` by default. */
    publicHost: string;
    /** Plain HTTP, for the CRLs, OCSP and the chain; 8080 by default. */
    publicPort: number;
  }>;

export interface RunningService extends AsyncDisposable {
  /** Where it listens, such as `https://127.0.0.1:8443`. */
  readonly url: string;
  readonly publicUrl: string;
  /** Lets the requests in flight finish, for up to 25 seconds. The authority stays open. */
  close(): Promise<void>;
}

async function contextOf(authority: CertificateAuthority, issued: Issued): Promise<SecureContextOptions> {
  const { trust, untrusted } = trustOf(await authority.issuers());
  return serverTlsOptions({
    key: issued.privateKey,
    cert: [issued.certificate, ...issued.chain.slice(0, -1)].map(({ pem }) => pem).join(''),
    // So that a browser offers only certificates of this CA, and asks nothing of those who have none.
    ca: [...trust, ...untrusted].map(({ pem }) => pem),
  });
}

/** Serves the authority over HTTPS, with a certificate that it issues and renews for itself. */
export async function serve(
  authority: CertificateAuthority,
  options: ServeOptions = {},
): Promise<RunningService> {
  checkOptions(options, 'serve()', ...SHARED_OPTIONS, 'host', 'port', 'publicHost', 'publicPort');
  const settings = readSettings(options);
  const { names, limits, log } = settings;
  const host = textOption('host', options.host) ?? DEFAULT_ADDRESS.host;
  const publicHost = textOption('publicHost', options.publicHost) ?? host;
  const port = integerOption('port', options.port, 0, 65_535) ?? DEFAULT_ADDRESS.port;
  const publicPort = integerOption('publicPort', options.publicPort, 0, 65_535) ?? DEFAULT_ADDRESS.publicPort;
  const { handler, publicHandler } = await serviceWith(authority, settings);

  const timeouts = timeoutsOf(limits.clientTimeout);
  const https = createHttpsServer(serverTlsOptions({ ...timeouts, handshakeTimeout: limits.clientTimeout }));
  // It clears the error that Node's own check of a bad certificate leaves behind, which would drop the connection.
  https.prependListener('secureConnection', (socket: TLSSocket) => socket.getPeerCertificate());
  const withFrontDoor: Handler = (request, response) =>
    request.url === '/' ? response.writeHead(302, { location: '/ca/' }).end() : handler(request, response);
  const secure = new Listener(https, withFrontDoor, settings);
  const plain = new Listener(createHttpServer(timeouts), publicHandler, settings);

  let identity: Issued | undefined;
  async function renewIfDue(): Promise<void> {
    if (identity && !(await isDue(authority, identity))) return;
    const issued = await issueIdentity(authority, names, log);
    https.setSecureContext(await contextOf(authority, issued));
    identity = issued;
    const { serialNumber, notAfter } = issued.certificate;
    log('info', 'own certificate', { serialNumber, notAfter: notAfter.toISOString() });
  }

  let renewing: Promise<void> | undefined;
  const timer = setInterval(() => {
    if (!identity) return;
    renewing ??= renewIfDue()
      .catch((error) => log('error', 'own certificate', { cause: causeOf(error) }))
      .finally(() => {
        renewing = undefined;
      });
  }, CHECK_INTERVAL);
  let closing: Promise<void> | undefined;
  function close(): Promise<void> {
    clearInterval(timer);
    closing ??= Promise.all([secure.close(), plain.close(), renewing]).then(() => {});
    return closing;
  }

  try {
    // The certificate first: whoever finds a port open may take the service for ready.
    await renewIfDue();
    const url = await secure.listen('https', host, port);
    const publicUrl = await plain.listen('http', publicHost, publicPort);
    log('info', 'listening', { url, publicUrl });
    return { url, publicUrl, close, [Symbol.asyncDispose]: close };
  } catch (error) {
    await close();
    throw error;
  }
}
