import { once } from 'node:events';
import { DEFAULT_ADDRESS, type ServeOptions, serve } from '../../../ca/service/server/serve.js';
import { DEFAULT_LIMITS } from '../../../ca/service/settings.js';
import { withoutDying } from '../interruption.js';
import { type OpeningFlags, passphraseFlag, withAuthority } from '../opening.js';
import type { Define } from '../output.js';
import { count, port, repeated, single } from '../values.js';

type Flags = OpeningFlags &
  Pick<ServeOptions, 'host' | 'port' | 'publicHost' | 'publicPort'> & {
    readonly name?: string[];
    readonly maxBody?: number;
    readonly maxBatch?: number;
    readonly clientTimeout?: number;
    readonly maxFailures?: number;
  };

const EXAMPLES = `
Its certificate is for localhost, 127.0.0.1, ::1 and each --name; callers trust DIR/root.pem.
The log is JSON on standard error. SIGTERM lets the requests in flight finish.

Examples:
  certpath ca serve ./ca
  certpath ca serve ./ca --host 0.0.0.0 --name ca.example.com --port 443 --public-port 80`;

function optionsOf(flags: Flags): ServeOptions {
  const { host, port, publicHost, publicPort, name, maxBody, maxBatch, clientTimeout, maxFailures } = flags;
  const limits = {
    bodySize: maxBody,
    batchSize: maxBatch,
    clientTimeout: clientTimeout && clientTimeout * 1000,
    failedSignIns: maxFailures,
  };
  return { host, port, publicHost, publicPort, names: name, limits };
}

export const define: Define = (command, output) => {
  const { bodySize, batchSize, clientTimeout, failedSignIns } = DEFAULT_LIMITS;
  command
    .option('--host <address>', `where to listen (default: ${DEFAULT_ADDRESS.host})`, single)
    .option('--port <n>', `HTTPS: the API and the pages (default: ${DEFAULT_ADDRESS.port})`, port)
    .option('--public-host <address>', 'where the public port listens (default: as --host)', single)
    .option(
      '--public-port <n>',
      `HTTP: CRLs, OCSP and the chain (default: ${DEFAULT_ADDRESS.publicPort})`,
      port,
    )
    .option('--name <name>', 'a host name or address that callers use; repeat it for more', repeated)
    .option('--max-body <bytes>', `of one request (default: ${bodySize})`, count)
    .option('--max-batch <n>', `certificates in one request (default: ${batchSize})`, count)
    .option(
      '--client-timeout <seconds>',
      `for a handshake, headers or a body (default: ${clientTimeout / 1000})`,
      count,
    )
    .option('--max-failures <n>', `wrong tokens a minute from one address (default: ${failedSignIns})`, count)
    .addOption(passphraseFlag())
    .addHelpText('after', EXAMPLES)
    .action((dir: string, flags: Flags) =>
      withoutDying((signal) =>
        withAuthority(dir, { ...flags, signal }, async (authority) => {
          const service = await serve(authority, optionsOf(flags));
          try {
            const { url, publicUrl } = service;
            output.result({ url, publicUrl }, [
              ['API and pages:', `${url}/ca/`],
              ['CRL and OCSP:', `${publicUrl}/ca/crl`, `${publicUrl}/ca/ocsp`],
              ['All CRLs:', `${publicUrl}/ca/crls`],
            ]);
            if (!signal.aborted) await once(signal, 'abort');
          } finally {
            await service.close();
          }
        }),
      ),
    );
};
