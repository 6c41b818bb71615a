// Usage: node ca.mjs TOKEN. Starts `certpath ca serve`, and has it issue a certificate.
import { spawn } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { Verifier } from 'certpath';
import { CaClient } from 'certpath/ca/client';

const flags = ['--port', '0', '--public-port', '0', '--json'];
const service = spawn('node_modules/.bin/certpath', ['ca', 'serve', 'ca', ...flags], {
  stdio: ['ignore', 'pipe', 'inherit'],
  timeout: 120_000,
});
try {
  let url;
  for await (const line of createInterface(service.stdout)) {
    url = /https:\/\/[^\s"/]+/.exec(line)?.[0];
    if (url) break;
  }
  const trust = readFileSync('ca/root.pem');
  const client = new CaClient({ url, trust, token: process.argv[2] });
  const { keys, chain } = await client.certify('ssl', [{ template: 'SSLServer', dns: 'api.test' }]);
  const verifier = new Verifier({ trust, purpose: 'sslserver' });
  const { ok } = await verifier.verify(keys[0][0], { untrusted: chain, hostname: 'api.test' });
  console.log(`${ok} ${(await client.search({ name: 'web.test' })).items.length}`);
} finally {
  service.kill();
}
